// When a node goes on from its base relaxation to an upgrade. All threads share this record.
//
// An upgrade pays if it costs less than the subtree that it saves. Dives estimate that subtree, and
// the run so far gives the chance that the upgrade prunes a node of the same size. Of several
// upgrades, each must beat those before it in its trial, and then takes their place.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <vector>

#include "ibmcpp/support/tuning.hpp"
#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"

namespace ibmcpp::tree {

namespace choice_tuning {
// clang-format off
inline Parameter<int> smallest{"choice.smallest", 13, "A node with fewer free facilities than this gets no upgrade."};
inline Parameter<double> trial_nodes{"choice.trial_nodes", 30, "An upgrade is tried once a subtree would take as long as this many of its nodes."};
inline Parameter<double> trial_seconds{"choice.trial_seconds", 4, "It is not tried on a subtree that would take fewer seconds than this."};
inline Parameter<double> trial_dives{"choice.trial_dives", 3, "The dives that judge a trial take about as long as this many of its nodes."};
inline Parameter<double> hope{"choice.hope", 0.1, "During its trial at the root, the forecast takes it to leave this part of the gap."};
inline Parameter<double> margin{"choice.margin", 1.3, "It passes its trial if it is expected to be this many times faster."};
inline Parameter<double> trust{"choice.trust", 5, "It starts with a record of having pruned this many nodes of each size."};
inline Parameter<double> pruned_cost{"choice.pruned_cost", 0.25, "A node that it prunes costs this part of one that survives."};
inline Parameter<double> shortcut{"choice.shortcut", 10, "With a warm start, it replaces a base relaxation that is less than this many times cheaper."};
inline Parameter<double> sharp_shortcut{"choice.sharp_shortcut", 100, "The same, for an upgrade that as a rule prunes whatever the base would."};
inline Parameter<double> burden{"choice.burden", 2.5, "If a proof is written, a base relaxation counts as this many times dearer, since its many steps take longer to check than to find."};
inline Parameter<double> cold_cost{"choice.cold_cost", 3, "A node without a warm start costs this many times as much."};
// clang-format on
}  // namespace choice_tuning

class UpgradeChoice {
   public:
    UpgradeChoice(Use use, int n) : use_(use), tried_(n + 1), pruned_(n + 1) {}

    /// The node should get the upgrade, which costs `seconds`, if its subtree would otherwise take
    /// longer than this.
    [[nodiscard]] double break_even(const Prover& node, double seconds, bool warm) const {
        namespace tuning = choice_tuning;
        constexpr double never = std::numeric_limits<double>::infinity();
        const Use use = use_;
        const int m = node.sub().m;
        const bool small = m < tuning::smallest();
        if (use == Use::never) return never;
        if (use == Use::if_long)
            return small ? never
                         : std::max(tuning::trial_nodes() * seconds, tuning::trial_seconds());
        if (use == Use::always || node.node().path.empty()) return 0;
        if (small) return never;
        const double chance = use == Use::preferred
                                  ? 1
                                  : (pruned_[m] + tuning::trust()) / (tried_[m] + tuning::trust());
        const double cost =
            warm ? chance * tuning::pruned_cost() + 1 - chance : tuning::cold_cost();
        return seconds * cost / chance;
    }

    void record(int m, bool pruned) {
        ++tried_[m];
        pruned_[m] += pruned ? 1 : 0;
    }

    /// Whether the next node that it gets decides if there will be more.
    [[nodiscard]] bool on_trial() const { return use_ == Use::if_long; }

    /// What a subtree would take with this upgrade, if it takes `subtree` seconds without, at
    /// `base` seconds a node. The upgrade takes `upgrade` seconds a node, and left the part
    /// `gap_left` of the gap. On the families nug and tai, a tree of N nodes then shrinks to about
    /// N^√gap_left.
    static double predict(double subtree, double base, double upgrade, double gap_left) {
        const double nodes = std::max(subtree / base, 1.0);
        return gap_left <= 0 ? 0 : upgrade * std::pow(nodes, std::sqrt(std::min(gap_left, 1.0)));
    }

    /// Ends the trial, for a node with this share. Its subtree would take `predicted` seconds with
    /// the upgrade, and `otherwise` without.
    void judge(double predicted, double otherwise, double share) {
        const bool pays = predicted == 0 || choice_tuning::margin() * predicted < otherwise;
        if (pays) seconds_per_share_ = predicted / share;
        use_ = pays ? Use::if_cheaper : Use::never;
    }

    /// What its trial predicted, or infinity.
    [[nodiscard]] double seconds_per_share() const { return seconds_per_share_; }

    [[nodiscard]] bool in_use() const { return use_ != Use::never; }

    /// Whether it has been asked for, or has passed its trial.
    [[nodiscard]] bool chosen() const { return !on_trial() && use_ != Use::never; }

    [[nodiscard]] bool has_run() const {
        return std::ranges::any_of(tried_, [](const auto& count) { return count > 0; });
    }

   private:
    std::atomic<Use> use_;
    std::atomic<double> seconds_per_share_{std::numeric_limits<double>::infinity()};
    /// By the number of free facilities.
    std::vector<std::atomic<int>> tried_;
    std::vector<std::atomic<int>> pruned_;
};

}  // namespace ibmcpp::tree
