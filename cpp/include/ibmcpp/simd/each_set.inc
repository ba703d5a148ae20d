// Compiles the file that IBMCPP_KERNELS names once for each instruction set, in the namespace of
// that set. Include it within any namespace of the library, and pick from the results with
// IBMCPP_FOR_SET.

namespace portable {
using namespace ::ibmcpp::portable;
#include IBMCPP_KERNELS
}  // namespace portable

#ifdef __x86_64__
IBMCPP_BEGIN_TARGET(IBMCPP_AVX2)
namespace avx2 {
using namespace ::ibmcpp::avx2;
#include IBMCPP_KERNELS  // NOLINT(readability-duplicate-include)
}  // namespace avx2
IBMCPP_END_TARGET

IBMCPP_BEGIN_TARGET(IBMCPP_AVX512)
namespace avx512 {
using namespace ::ibmcpp::avx512;
#include IBMCPP_KERNELS  // NOLINT(readability-duplicate-include)
}  // namespace avx512
IBMCPP_END_TARGET
#endif

#undef IBMCPP_KERNELS
