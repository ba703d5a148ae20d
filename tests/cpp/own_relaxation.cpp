// A relaxation from outside the library, in one file. test_tree_shape.py builds this program,
// gives it a problem, and checks the proof.
//
// It reads n and two matrices. It writes the solution and the relaxation's count of nodes on one
// line, and then the steps.
#include <exception>
#include <iostream>

#include "ibmcpp/tree/search.hpp"

namespace {

using namespace ibmcpp;
using namespace ibmcpp::tree;

class GilmoreLawler : public Relaxation {
   public:
    [[nodiscard]] std::optional<Cost> estimate(const Prover& node) const override {
        return Cost{.seconds = 1e-9 * std::pow(node.sub().m, 3)};
    }

    std::optional<double> bound(Prover& node, const Start& /*start*/) override {
        node.bound_by_sorting();
        return static_cast<double>(node.target() - node.node().bound);
    }

    /// Cheap assignments are likely to leave the most work.
    std::shared_ptr<const WarmStart> score(const Prover& node, Matrix<float>& work) override {
        const Subproblem& sub = node.sub();
        work.reshape(sub.m, sub.m);
        std::ranges::transform(sub.linear.entries(), work.entries().begin(),
                               [](Int cost) { return 1 / static_cast<float>(1 + std::abs(cost)); });
        return nullptr;
    }
};

Matrix<Int> read_matrix(int n) {
    Matrix<Int> x(n, n);
    for (Int& entry : x.entries()) std::cin >> entry;
    return x;
}

void prove() {
    int n = 0;
    std::cin >> n;
    const Qap qap{read_matrix(n), read_matrix(n), Matrix<Int>(n, n), Mask(n, n, 1)};
    std::string steps;
    ProofSink proof([&steps](std::string_view block) { steps += block; });
    const auto make = [](const Shared&, WorkClock&) { return std::make_unique<GilmoreLawler>(); };
    Monitor monitor;
    Search search(qap, monitor, {.proof = &proof, .relaxations = {{"own", make}}});
    search.solve();
    proof.flush();
    for (const int location : search.solution()) std::cout << location << ' ';
    std::cout << search.statistics().at("own").nodes << '\n' << steps;
}

}  // namespace

int main() {
    try {
        prove();
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
