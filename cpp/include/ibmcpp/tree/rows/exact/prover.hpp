// The exact bound on a node of a generalised QAP, and its branching.
#pragma once

#include <algorithm>
#include <mutex>
#include <numeric>
#include <utility>
#include <vector>

#include "ibmcpp/tree/exact/prover.hpp"
#include "ibmcpp/tree/exact/set_up.hpp"
#include "ibmcpp/tree/rows/exact/bound.hpp"
#include "ibmcpp/tree/rows/problem/twins.hpp"

namespace ibmcpp::tree::rows {

struct Shared : BasicShared<Gqap> {
    Shared(Gqap problem, Int cutoff, Monitor& watcher, SetUp /*set_up*/ = SetUp())
        : BasicShared(std::move(problem), cutoff, watcher) {}

    /// For each location, the first of its twins. They are found when they are first needed.
    [[nodiscard]] const std::vector<int>& twins() const {
        std::call_once(twins_found_, [this] { twins_ = Twins::of(qap); });
        return twins_;
    }

   private:
    mutable std::once_flag twins_found_;
    mutable std::vector<int> twins_;
};

class Prover final : public NodeProver {
   public:
    using Shared = rows::Shared;
    using Subproblem = rows::Subproblem;

    Prover(Shared& shared, bool with_proof)
        : NodeProver(shared, with_proof), shared_(shared), exact_(shared.simd) {
        choices_ = &sub_;
    }

    [[nodiscard]] const Gqap& qap() const { return shared_.qap; }

    /// This and the pairs follow the mask.
    [[nodiscard]] const Subproblem& sub() const {
        if (!std::exchange(is_measured_, true)) sub_.measure(qap());
        return sub_;
    }
    [[nodiscard]] const Pairs& pairs() const {
        if (!std::exchange(has_pairs_, true)) pairs_.list(qap(), sub());
        return pairs_;
    }

    /// Whether any solution would be an improvement. Then only the rules can prune a node.
    [[nodiscard]] bool seeks_any() const { return target() >= qap().magnitude; }

    /// Applies the bound of these numbers, unless they are of no use.
    void bound_by(const Multipliers& given, Apply how = Apply::fully) {
        if (!exact_.evaluate(qap(), sub(), given.is_long ? &pairs() : nullptr, given) ||
            !applies(exact_, how))
            return;
        apply(exact_, [this](Int bound, Int threshold) {
            return exact_.step(node().path, bound, threshold, removed_);
        });
    }

    /// The linear costs, with each flow at the least that it costs anywhere.
    void bound_plainly() { bound_by({}); }
    void bound_quickly() {
        if (!pruned() && node().bound == no_bound) bound_plainly();
    }

    /// Twins are alike until one of them is used.
    const Colours& colours(Side side) override {
        Colours& colours = colours_[static_cast<int>(side)];
        if (!colours.empty()) return colours;
        colours.resize(side == Side::facility ? qap().facilities() : qap().locations());
        std::iota(colours.begin(), colours.end(), 0);
        if (side == Side::facility) return colours;
        std::ranges::copy(shared_.twins(), colours.begin());
        for (const auto [i, k] : node().path) colours[k] = qap().locations() + k;
        return colours;
    }

    /// The open nodes along one path to a leaf must fit in a modest memory.
    [[nodiscard]] bool has_room_for_a_tree() const override {
        return 4.0 * qap().facilities() * qap().facilities() * qap().locations() < 250e6;
    }

   private:
    /// Removes what is impossible, until nothing more is.
    void note_beginning() override {
        sub_.price(qap(), node().path);
        colours_[static_cast<int>(Side::location)].clear();
        note_narrowing();
        while (!pruned() && (sub().possible != sub_.allowed || sub_.shortest_line().second == 0))
            bound_plainly();
    }

    void note_narrowing() override { is_measured_ = has_pairs_ = false; }

    /// One of each kind of twins stands for the others. If one is ruled out, that is the one.
    std::vector<Node> children(Line line, const std::vector<int>& members) override {
        if (sub_.m == 1) throw std::invalid_argument("an open node breaks a rule of its problem");
        const Colours& kinds = colours(Side::location);
        const auto* const allowed = (*node().allowed)[line.index];
        std::vector<int> leader(2 * kinds.size(), -1);
        for (int k = 0; k < qap().locations(); ++k)
            if (leader[kinds[k]] < 0 || !allowed[k]) leader[kinds[k]] = k;

        std::vector<Node> made;
        std::vector<int> kept;
        std::vector<int> skipped;
        std::vector<int> maps;
        for (const int k : members) {
            if (!allowed[k]) continue;
            if (const int twin = leader[kinds[k]]; twin != k) {
                skipped.push_back(k);
                for (int l = 0; l < qap().locations(); ++l)
                    maps.push_back(l == k ? twin : l == twin ? k : l);
                continue;
            }
            kept.push_back(k);
            made.emplace_back(node()).path.push_back(line.at(k));
        }
        if (with_proof_) record(split_step(node().path, line, kept, skipped, maps));
        return made;
    }

    Shared& shared_;
    RowsBound exact_;
    mutable Subproblem sub_;
    mutable Pairs pairs_;
    mutable bool is_measured_ = false;
    mutable bool has_pairs_ = false;
    std::array<Colours, 2> colours_;
};

}  // namespace ibmcpp::tree::rows
