// What the semidefinite relaxations share: potentials, a sum of squares, and triangle inequalities.
//
// The splitting proposes the squares and the triangles. For fixed ones, an ascent finds good
// potentials much faster, so a few of its sweeps polish those of the splitting. That is worth ten
// or more iterations early on, which is when most nodes are pruned. A derived class says what is
// lifted, and has the ascent and the exact bound that go with it.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "ibmcpp/tree/interfaces/relaxation.hpp"
#include "ibmcpp/tree/lifted/deadline.hpp"
#include "ibmcpp/tree/lifted/rounding.hpp"
#include "ibmcpp/tree/lifted/stopping.hpp"

namespace ibmcpp::tree {

template <class Prover, class NodeSpace>
class LiftedRelaxation : public BasicRelaxation<Prover> {
   public:
    using Shared = typename Prover::Shared;
    using Subproblem = typename Prover::Subproblem;

    /// Every line of the node must have two allowed assignments.
    std::optional<double> bound(Prover& node, const Start& start) override try {
        const Subproblem& sub = node.sub();
        if (!prepare(sub)) return std::nullopt;
        probed_ = start.probed;
        begin(node, start);
        if (!climb(node, start.bookmark) || node.pruned() || probed_ > 0) return std::nullopt;
        if (!has_heirs()) {
            raise_bound(node);
            return std::nullopt;
        }
        // A state that has diverged would take all the node's descendants with it.
        if (!(gap_ < 2 * start.gap + splitting_->lifted.scale / 2)) return std::nullopt;
        splitting_->lifted.bound = target(node) - std::abs(gap_);
        if (sub.forced() || !certify(node, margin_for(node))) return gap_;
        if (best_ == raw) prove(node, raw, Apply::fully);
        if (!node.pruned() && !sub.forced()) prove(node, leaning, Apply::fully);
        return gap_;
    } catch (const Deadline::Passed&) {
        return std::nullopt;
    }

    /// A child's bound rises less the more weight its assignment has in Y, and more the longer its
    /// row of W. That of a group rises with the logarithm of its weight.
    std::shared_ptr<const WarmStart> score(const Prover& node, Matrix<float>& work) override {
        const Mask& allowed = node.choices().allowed;
        Matrix<float> weights(allowed.rows(), allowed.columns());
        Matrix<float> squares = weights;
        space_->weigh(splitting_->lifted, gram_, weights, squares);
        work.reshape(allowed.rows(), allowed.columns());
        burdens_.reshape(allowed.rows(), allowed.columns());
        const float power =
            parameter::weight_power() + 1.1F / static_cast<float>(space_->extent.cells);
        const double strain = std::exp(gap_ / splitting_->lifted.scale / parameter::probe_rise());
        for (int i = 0; i < work.rows(); ++i)
            for (int k = 0; k < work.columns(); ++k) {
                burdens_[i][k] = strain * (1.3 * weights[i][k] + least_weight);
                work[i][k] =
                    least_work + std::pow(weights[i][k], power) /
                                     std::pow(0.1F + squares[i][k], parameter::square_power());
            }
        return splitting_->hand_over();
    }

    [[nodiscard]] double burden(Assignment own) const override {
        return burdens_[own.facility][own.location];
    }

    std::shared_ptr<const WarmStart> load(std::string_view saved) override {
        auto lifted = std::make_shared<Lifted>();
        lifted->load(saved);
        return lifted;
    }

    /// It takes about as long as one of the children would take from a cold start.
    std::shared_ptr<const WarmStart> rebuild(const Node& parent) override try {
        Subproblem sub;
        sub.restrict_to(shared_.qap, parent);
        if (!takes(sub) || !prepare(sub)) return nullptr;
        splitting_->start();
        while (splitting_->age() < 2 * parameter::first_look())
            if (deadline_.stopped() || !splitting_->iterate()) return nullptr;
        return splitting_->hand_over();
    } catch (const Deadline::Passed&) {
        return nullptr;
    }

   protected:
    /// The splitting's own potentials, the polished ones, or those moved to rule out more.
    enum Potentials : std::uint8_t { raw, polished, leaning };

    /// `lapack` is called only when it is needed, since it can take a while to load. If it gives no
    /// routines, this relaxation takes no more nodes. A `device` does a root's arithmetic.
    LiftedRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack,
                     Device device = {})
        : shared_(shared),
          deadline_(shared.monitor, clock),
          pieces_(clock, [this] { deadline_.stopped(); }),
          lapack_(std::move(lapack)),
          device_(std::move(device)),
          clock_(clock) {}

    /// For m lines and so many lifted `entries`, beyond the given costs of the polish.
    [[nodiscard]] std::optional<Cost> cost_of(double m, double entries, double seconds,
                                              double bytes) const {
        if (lacks_lapack_) return std::nullopt;
        // The splitting, the polish and the exact bound hold a dozen lifted matrices between them.
        // Each level of the path adds a state of two and a half, and no search gets deep if those
        // are large.
        const double floats = (16 + 2.5 * std::min(m, 50.0) / 5) * entries * entries;
        return Cost{.seconds = 0.02 * std::pow(entries / 289, 2.5) + seconds,
                    .bytes = sizeof(float) * floats + bytes + lapack_bytes};
    }

    void multiply_out_squares() {
        const int size = squares_.factor.rows();
        pieces_.book(16 * per_entry * splitting_->factor().size());
        squares_.multiply_out(shared_.simd, [&](double effort, const auto& work) {
            pieces_.run(size, effort * per_entry * size * size / 2, work, Pieces::triangle);
        });
    }

    const Shared& shared_;
    Deadline deadline_;
    Pieces pieces_;
    std::function<Lapack()> lapack_;
    Device device_;
    std::optional<NodeSpace> space_;
    std::optional<Splitting> splitting_;
    /// The splitting's G when it was last looked at, in units of β, and when it was last rounded.
    Matrix<float> gram_;
    Squares squares_;
    /// What that rounding was allowed to take off the bound.
    double margin_ = 0;
    double gap_ = 0;

   private:
    [[nodiscard]] virtual bool takes(const Subproblem& sub) const = 0;
    /// Without heirs a node gives only its bound, and G is never held whole in integers.
    [[nodiscard]] virtual bool has_heirs() const { return true; }
    /// Is called before each start.
    virtual void confine(const Subproblem& /*sub*/) {}
    /// Makes `space_`, if the problem has one.
    virtual void make_space() = 0;
    [[nodiscard]] virtual Pace pace() const = 0;
    /// The largest scale that cannot overflow, if no entry of G passes `reach`.
    [[nodiscard]] virtual double finest_scale(const Prover& node, double reach) const = 0;
    /// The bounds before and after a few sweeps, for `gram_`, or for `squares_` if `rounded`.
    virtual std::pair<double, double> polish(const Subproblem& sub, bool rounded) = 0;
    [[nodiscard]] virtual double seconds_to_polish() const = 0;
    /// Applies a bound that sees when the mask leaves no solution.
    virtual void bound_plainly(Prover& node) { node.bound_plainly(); }
    /// Applies a bound of the last polish, which was a rounded one.
    virtual void prove(Prover& node, Potentials which, Apply how) = 0;

    static constexpr int warm_look = 6;  // the first iteration at which a child is evaluated
    static constexpr int probe_look = 10;
    static constexpr double probed_child = 14;  // the iterations that a probe saves for each member
    static constexpr float least_work = 0.02;   // of a child without weight
    static constexpr double least_weight = 0.001;

    /// Without costs any positive bound would do, and this one leaves room for rounding.
    [[nodiscard]] double target(const Prover& node) const {
        return space_->has_costs ? static_cast<double>(node.target()) : space_->least_penalty / 100;
    }

    /// What rounding may take off the bound. A large root's bound is reported, so it gives less.
    [[nodiscard]] double margin_for(const Prover& node) const {
        const double parts = is_reported(node) ? 128 : is_large_root(node) ? 32 : 8;
        return std::max(std::abs(gap_) / parts, 1.0);
    }

    bool prepare(const Subproblem& sub) {
        if (!space_) make_space();
        if (!space_) return false;
        if (!splitting_) {
            const Lapack lapack = lapack_();
            lacks_lapack_ = lapack.ssyevd == nullptr;
            if (lacks_lapack_) return false;
            splitting_.emplace(*space_, pace(), lapack, shared_.simd, pieces_);
        }
        deadline_.begin();
        space_->restrict_to(sub);
        confine(sub);
        return true;
    }

    /// Starts the splitting from an ancestor's state, or from where an earlier run left the root.
    void begin(const Prover& node, const Start& start) {
        const auto* ancestor = static_cast<const Lifted*>(start.warm);
        if (auto lineage = ancestor ? space_->lineage(*ancestor, node.node().path) : std::nullopt) {
            const double gap = target(node) - ancestor->bound;
            shaken_ = ancestor->bound - gap / 4;
            splitting_->descend(*ancestor, std::move(*lineage), gap);
            stopping_ = Stopping(start.probed > 0 ? probe_look : warm_look, /*cold=*/false);
            return;
        }
        shaken_ = -std::numeric_limits<double>::infinity();
        const Bookmark* bookmark = start.bookmark;
        const auto read = [&] { return bookmark->read([this](auto& io) { this->transfer(io); }); };
        const Device device = node.is_the_root() ? device_ : Device{};
        if (bookmark && !bookmark->bytes()->empty() && splitting_->resume(read, device)) return;
        stopping_ = Stopping(parameter::first_look());
        splitting_->start(device);
    }

    /// Iterates until the node is pruned, or should be branched on. False if the splitting
    /// diverged.
    bool climb(Prover& node, Bookmark* bookmark) {
        const bool root = node.is_the_root();
        const bool reported = is_reported(node);
        for (bool reserves = root;;) {
            if (!splitting_->iterate()) return false;
            const int iteration = splitting_->age();
            // The next iteration must fit too, and takes about as long.
            if (reserves) deadline_.reserve(2 * seconds_to_certify());
            const bool stopped = deadline_.stopped();
            const bool last_chance = deadline_.near();
            if (bookmark != nullptr)
                bookmark->update(clock_, stopped || last_chance,
                                 [this](auto& io) { this->transfer(io); });
            const bool due = stopping_.looks_at(iteration);
            if (!due && !stopped && !last_chance) continue;
            const double bound = evaluate(node);
            if (node.pruned() || stopped) return true;
            // A look that a limit brought forward would see too little gain to judge by.
            if (due && !goes_on(bound, is_large_root(node), reported)) return true;

            // A large root's bound may fall again, and Ctrl-C would leave no time to certify it.
            const bool at_risk = root && seconds_to_certify() > 2 * parameter::grace();
            if (!last_chance && !reported && !at_risk) continue;
            raise_bound(node);
            if (node.pruned() || node.sub().forced()) return true;
            reserves = reserves && !last_chance;
            deadline_.reserve(0);
        }
    }

    /// Proves the bound of the last look, if that is news.
    void raise_bound(Prover& node) {
        if (looked_at_ > static_cast<double>(node.node().bound) && certify(node, margin_for(node)))
            prove(node, best_, Apply::fully);
    }

    /// If the bound is to be `reported`, it is an aim in itself.
    bool goes_on(double bound, bool is_inherited, bool reported) {
        const double gap = std::abs(gap_);
        if (stopping_.setback(bound) > parameter::setback() * gap) splitting_->calm_down();
        // β relates a move of the bound to one of Y, so it is the scale of what branching adds.
        Subtree subtree{parameter::child_cost() * pace().child_cost * space_->extent.cells,
                        pace().rise * splitting_->lifted.scale};
        if (is_inherited) subtree.children *= parameter::root_cost();
        if (reported) subtree.children *= 1e30;
        if (probed_ > 0) subtree = {probed_child * probed_, subtree.rise, /*growth=*/0};
        const bool recovers = splitting_->age() < pace().recovery && bound < shaken_;
        return stopping_.goes_on(splitting_->age(), bound, gap, subtree, reported ? 1.5 : 2) ||
               recovers;
    }

    /// What a root's bookmark holds.
    void transfer(auto& io) {
        splitting_->transfer(io);
        stopping_.transfer(io, splitting_->age());
    }

    /// The bound of the splitting's present state, which prunes the node if it can. Sets `gap_`.
    double evaluate(Prover& node) {
        splitting_->multiply_out(gram_);
        const double bound = looked_at_ = best_of(polish(node.sub(), /*rounded=*/false));
        gap_ = target(node) - bound;
        if (space_->has_costs) show_bound(shared_, node, bound - margin_for(node));
        if (std::isinf(bound))  // The mask may leave no solution.
            bound_plainly(node);
        else if (gap_ < 0 && certify(node, -gap_))
            prove(node, best_, Apply::only_to_prune);
        return bound;
    }

    double best_of(std::pair<double, double> bounds) {
        best_ = bounds.second > bounds.first ? polished : raw;
        return best_ == raw ? bounds.first : bounds.second;
    }

    /// Rounds W and the weights, losing about `margin` of the bound at most, and polishes the
    /// potentials for the rounded ones. False if the numbers are too large for that.
    virtual bool certify(const Prover& node, double margin) {
        const double scale = coarsest_scale(
            *splitting_, margin, [&](double reach) { return finest_scale(node, reach); });
        if (scale == 0) return false;
        margin_ = margin;
        round_to(scale, *splitting_, squares_);
        if (!has_heirs()) return true;
        multiply_out_squares();
        best_of(polish(node.sub(), /*rounded=*/true));
        return true;
    }

    /// For `evaluate`, `certify` and `prove` together.
    [[nodiscard]] double seconds_to_certify() const {
        const Block<const float> factor = splitting_->factor();
        return per_entry *
                   (44 * std::pow(space_->extent.size, 2) + factor.size() * factor.rows / 3) +
               2 * seconds_to_polish();
    }

    const WorkClock& clock_;
    Stopping stopping_;
    Potentials best_ = raw;
    /// The bound that `evaluate` last gave.
    double looked_at_ = 0;
    int probed_ = 0;
    /// A child whose bound is lower has not got over its start.
    double shaken_ = 0;
    Matrix<double> burdens_;
    bool lacks_lapack_ = false;
};

}  // namespace ibmcpp::tree
