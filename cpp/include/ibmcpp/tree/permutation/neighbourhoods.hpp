// Large neighbourhood search, for sparse flows: keep most of the incumbent, and let the tree place
// the rest again. Where exchanges leave two patches that do not meet, this moves one whole.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <random>
#include <vector>

#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/permutation/exact/prover.hpp"

namespace ibmcpp::tree {

class Neighbourhoods {
   public:
    using Expand = std::function<std::vector<Node>(const Node&)>;

    /// `expand` bounds a node without writing a proof, and gives its children.
    Neighbourhoods(const Shared& shared, Expand expand, WorkClock& clock, std::uint64_t seed)
        : shared_(shared), expand_(std::move(expand)), clock_(clock), random_(seed) {}

    /// Whether the flows are sparse, and enough facilities have any.
    [[nodiscard]] bool suit() const {
        return parameter::neighbourhoods() > 0 &&
               shared_.view.density <= parameter::star_density() && busy() >= 2 * smallest;
    }

    /// Searches until it has stopped succeeding for a while. Gives whether it succeeded at all.
    bool search_while_they_pay() {
        const int before = last_success_;
        for (const int first = tries_;
             tries_ < std::max(first, last_success_) + (tries_ - first) / 4 + busy() / 20;)
            if (clock_.stopped() || !search_one()) break;
        return last_success_ > before;
    }

    /// Searches one more if they have had less than their share of the time, which wanes while they
    /// fail.
    void take_a_turn() {
        const double before = clock_.seconds();
        const double share = parameter::neighbourhoods() * (last_success_ + 10) / (tries_ + 10);
        if (seconds_ < share * before && suit() && search_one())
            seconds_ += clock_.seconds() - before;
    }

   private:
    static constexpr int smallest = 8;
    static constexpr int patch = 10;  // the mean size of one

    /// Depth first, through twice as many bounds as its size, which settles where about half are
    /// searched to the end. False if there is no incumbent.
    bool search_one() {
        const Permutation incumbent = shared_.incumbent.solution();
        if (incumbent.empty()) return false;
        if (size_ == 0) size_ = std::min(busy() / 2, 30);
        std::vector<Node> stack{Node::root_of(shared_.qap)};
        stack[0].path = kept_of(incumbent);
        stack[0].bound = shared_.monitor.progress.bound;
        for (int left = 2 * size_; !stack.empty() && left > 0 && !clock_.stopped();) {
            const Node node = std::move(stack.back());
            stack.pop_back();
            const double before = clock_.seconds();
            for (Node& child : expand_(node)) stack.push_back(std::move(child));
            left -= clock_.seconds() > before ? 1 : 0;
        }
        size_ = std::clamp(size_ + (stack.empty() ? 1 : -1), smallest, busy());
        ++tries_;
        if (shared_.incumbent.cost() < shared_.qap.cost(incumbent)) last_success_ = tries_;
        return true;
    }

    [[nodiscard]] int busy() const {
        const auto& arcs = shared_.graph().arcs;
        return static_cast<int>(arcs.size() - std::ranges::count(arcs, std::vector<int>{}));
    }

    /// Frees the centres without flow, and patches that grow along the flows.
    Path kept_of(const Permutation& incumbent) {
        const FlowGraph& graph = shared_.graph();
        std::vector<bool> freed(graph.size());
        std::vector<int> frontier;
        for (int count = 0; count < size_;) {
            const bool grows = !frontier.empty() && random_() % patch != 0;
            const auto drawn = random_() % (grows ? frontier.size() : graph.size());
            const int centre = grows ? frontier[drawn] : static_cast<int>(drawn);
            if (grows) frontier.erase(frontier.begin() + static_cast<std::ptrdiff_t>(drawn));
            if (freed[centre] || graph.arcs[centre].empty()) continue;
            freed[centre] = true;
            ++count;
            for (const int arc : graph.arcs[centre]) frontier.push_back(graph.head(arc));
        }
        Path kept;
        for (int i = 0; i < graph.size(); ++i) {
            const int centre = graph.view.side == Side::facility ? i : incumbent[i];
            if (!freed[centre] && !graph.arcs[centre].empty()) kept.push_back({i, incumbent[i]});
        }
        return kept;
    }

    const Shared& shared_;
    Expand expand_;
    WorkClock& clock_;
    std::mt19937_64 random_;
    int size_ = 0;
    int tries_ = 0;
    int last_success_ = 0;
    /// It starts in debt, since a short proof does without.
    double seconds_ = 0.02;
};

}  // namespace ibmcpp::tree
