// The kernel of squares.hpp.

/// The rows from `first` to `end` of the lower triangle of W·Wᵀ, from entries of one type summed in
/// another.
template <class Entry, class Total>
inline void gram(const Matrix<Entry>& factor, int first, int end, Matrix<Int>& product) {
    const int rank = factor.columns();
    for (int a = first; a < end; a += gram_tile)
        for (int b = 0; b < std::min(a + gram_tile, end); b += gram_tile) {
            const Entry* x = factor[a];
            const Entry* y = factor[b];
            Total sums[gram_tile][gram_tile]{};
            for (int c = 0; c < rank; ++c)
#pragma GCC unroll 4
                for (int d = 0; d < gram_tile; ++d)
#pragma GCC unroll 4
                    for (int e = 0; e < gram_tile; ++e)
                        sums[d][e] += Total{x[d * rank + c]} * y[e * rank + c];
            for (int d = 0; d < std::min(gram_tile, end - a); ++d)
                std::copy_n(sums[d], std::min(gram_tile, a + d + 1 - b), product[a + d] + b);
        }
}

inline constexpr GramKernels gram_table{gram<std::int16_t, std::int32_t>, gram<std::int32_t, Int>};
