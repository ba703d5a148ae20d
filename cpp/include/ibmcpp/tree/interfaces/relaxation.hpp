// What the search asks of a relaxation.
//
// A relaxation searches in floating point for numbers that bound a node, and hands them to the
// node's `Prover`. So it can be slow or weak, but it cannot be wrong. To add one, derive from
// `Relaxation` and give it a line in its kind.hpp, or pass it in `Settings::relaxations`.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/exact/prover.hpp"
#include "ibmcpp/tree/interfaces/bookmark.hpp"
#include "ibmcpp/tree/interfaces/hints.hpp"
#include "ibmcpp/tree/interfaces/warm_start.hpp"

namespace ibmcpp::tree {

/// What is known when a relaxation is given a node.
struct Start {
    /// The state that this relaxation left at the nearest ancestor.
    const WarmStart* warm = nullptr;
    /// What an old proof did with the node.
    const Hint* hint = nullptr;
    /// The gap that the relaxations before this one have left.
    double gap = std::numeric_limits<double>::infinity();
    /// At a root that may be resumed: where an earlier run left off, and this one should.
    Bookmark* bookmark = nullptr;
    /// In a probe, `warm` is from the node itself, and only pruning counts. That saves so many
    /// children.
    int probed = 0;
};

struct Cost {
    /// On the work clock, for a node that has a warm start and is not pruned.
    double seconds = 0;
    /// The memory that one thread needs, with the warm starts along its path.
    double bytes = 0;
};

/// The part of a relaxation that gets its states back after a journey.
class Restorer {
   public:
    virtual ~Restorer() = default;

    /// The state that `WarmStart::save` wrote on another machine.
    virtual std::shared_ptr<const WarmStart> load(std::string_view /*saved*/) { return nullptr; }

    /// A checkpoint holds no warm starts. This makes one again for a node that was branched on, if
    /// that is cheaper than letting each of its children start cold.
    virtual std::shared_ptr<const WarmStart> rebuild(const Node& /*parent*/) { return nullptr; }
};

/// Each thread has its own. `Prover` is that of a kind of problem.
template <class Prover>
class BasicRelaxation : public Restorer {
   public:
    /// What the node would cost, or nothing if this relaxation cannot take it.
    [[nodiscard]] virtual std::optional<Cost> estimate(const Prover& node) const = 0;

    /// Bounds the node. If it has a solution to score branches by, it gives the gap from its bound
    /// up to `node.target()`.
    virtual std::optional<double> bound(Prover& node, const Start& start) = 0;

    /// After `bound` has given a gap: estimates the work below each assignment of the subproblem,
    /// in any unit, and gives the state for the children.
    virtual std::shared_ptr<const WarmStart> score(const Prover& /*node*/,
                                                   Matrix<float>& /*work*/) {
        return nullptr;
    }

    /// After `score`: assignments of one line can be pruned together, in a probe, if their burdens
    /// add up to less than about 1.
    [[nodiscard]] virtual double burden(Assignment /*own*/) const { return 1e30; }
};

/// Whether an upgrade is given the nodes that it takes.
enum class Use : std::uint8_t {
    never,
    on_trial,
    always,
};

/// A relaxation on the search's list. Each node goes to the first base relaxation that takes it. If
/// it survives, it may go on to the upgrades, which are stronger and dearer.
template <class Prover>
struct BasicCandidate {
    using Made = std::unique_ptr<BasicRelaxation<Prover>>;

    std::string name;
    std::function<Made(const typename Prover::Shared&, WorkClock&)> make;
    /// Empty for a base relaxation.
    std::optional<Use> upgrade{};
};

/// Makes a `Relaxation` from the search's shared data, a thread's clock and `more`.
template <class Relaxation, class... More>
auto maker_of(const More&... more) {
    return [=](const auto& shared, WorkClock& clock) {
        return std::make_unique<Relaxation>(shared, clock, more...);
    };
}

/// Whether this is the root of a problem that is likely to end at a limit, and report its bound.
inline bool is_large_root(const NodeProver& node) {
    return node.is_the_root() && node.choices().m > 26;
}

/// Whether it is so large that its bound is likely to be all that a run achieves.
inline bool is_reported(const NodeProver& node) {
    return node.is_the_root() && node.choices().m > 48;
}

/// Puts a root's bound on the progress line before it has been certified. It is for display only,
/// and should leave room for what rounding will take off.
void show_bound(const auto& shared, const NodeProver& node, double bound) {
    if (node.is_the_root() && std::abs(bound) < static_cast<double>(shared.qap.magnitude))
        shared.monitor.progress.raise_bound(
            std::min(static_cast<Int>(std::floor(bound)), node.target()), /*certified=*/false);
}

}  // namespace ibmcpp::tree
