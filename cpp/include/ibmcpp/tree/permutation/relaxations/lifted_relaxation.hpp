// What the semidefinite relaxations share: potentials, a sum of squares, and triangle inequalities.
//
// The splitting proposes the squares and the triangles. For fixed ones, an ascent finds good
// potentials much faster, so a few of its sweeps polish those of the splitting. That is worth ten
// or more iterations early on, which is when most nodes are pruned. A derived class says what is
// lifted, and has the ascent and the exact bound that go with it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "ibmcpp/tree/lifted/deadline.hpp"
#include "ibmcpp/tree/lifted/rounding.hpp"
#include "ibmcpp/tree/permutation/relaxations/relaxation.hpp"

namespace ibmcpp::tree {

namespace semidefinite_tuning {
// clang-format off
inline Parameter<int> iterations{"semidefinite.iterations", 30, "The fewest iterations for a node that survives, since its children gain by them."};
inline Parameter<int> cold_iterations{"semidefinite.cold_iterations", 60, "The same, without a warm start."};
inline Parameter<int> root_iterations{"semidefinite.root_iterations", 130, "The same, at the root."};
inline Parameter<int> large_root_iterations{"semidefinite.large_root_iterations", 200, "The same, at the root of a problem that is likely to end at a limit."};
inline Parameter<double> coarseness{"semidefinite.coarseness", 30, "A root goes on while this multiple of β, over the iterations, exceeds its gap, which may then be the splitting's own error."};
inline Parameter<int> fine_iterations{"semidefinite.fine_iterations", 330, "But for at most this many iterations, or twice as many if it is large."};
inline Parameter<double> warm_coarseness{"semidefinite.warm_coarseness", 10, "The coarseness for a node with a warm start."};
inline Parameter<int> warm_fine_iterations{"semidefinite.warm_fine_iterations", 250, "The most iterations that such a node gets by it."};
inline Parameter<double> warm_progress{"semidefinite.warm_progress", 0.1, "It gets them only while it expects to close this part of its gap."};
inline Parameter<double> precision{"semidefinite.precision", 0.02, "The root of a very large problem goes on while it expects to close this part of its gap."};
inline Parameter<double> patience{"semidefinite.patience", 1.5, "A node goes on while its gap is within this multiple of the gain still expected."};
inline Parameter<double> root_patience{"semidefinite.root_patience", 3, "The same, at the root."};
inline Parameter<double> stamina{"semidefinite.stamina", 30, "Past this many iterations the patience wanes, since the children would cost less. That of a large root does not."};
inline Parameter<double> far{"semidefinite.far", 2, "While the gap is beyond this multiple, the bound is evaluated less often."};
inline Parameter<double> setback{"semidefinite.setback", 0.02, "The splitting calms down if its bound falls by this part of the gap."};
inline Parameter<double> lag{"semidefinite.lag", 2, "While it leaves this multiple of the least gap that the node has had, it has not settled, and goes on."};
inline Parameter<double> divergence{"semidefinite.divergence", 2, "The splitting has diverged if it leaves this multiple of the gap that it was given."};
inline Parameter<double> polish_decay{"semidefinite.polish_decay", 0.65, "The polish starts at a temperature that falls as the iterations to this power."};
inline Parameter<double> polish_cooling{"semidefinite.polish_cooling", 0.4, "Each round of the polish multiplies the temperature by this."};
inline Parameter<float> weight_power{"semidefinite.weight_power", 0.4, "A child's work grows as this power of its assignment's weight in Y."};
inline Parameter<float> square_power{"semidefinite.square_power", 0.7, "It falls as this power of the square of its assignment's row in W."};
inline Parameter<float> least_work{"semidefinite.least_work", 0.02, "The work of a child that has no weight."};
// clang-format on
}  // namespace semidefinite_tuning

class LiftedRelaxation : public Relaxation {
   public:
    /// Every line of the node must have two allowed assignments.
    std::optional<double> bound(Prover& node, const Start& start) override try {
        const Subproblem& sub = node.sub();
        if (!prepare()) return std::nullopt;
        const auto converges = [&](const Schedule& schedule) {
            return climb(node, schedule, start.bookmark) &&
                   gap_ < semidefinite_tuning::divergence() * start.gap;
        };
        const Schedule schedule = schedule_for(node, start.warm != nullptr);
        looks_ = {.next = schedule.first_look};
        const bool warm = starts_warm(node, start);
        bool converged = warm && converges(schedule);
        if (!converged && (!warm || (!node.pruned() && !sub.forced() && !deadline_.stopped()))) {
            const Schedule cold = schedule_for(node, /*warm=*/false);
            looks_ = {.next = cold.first_look};
            splitting_->start(sub);
            converged = converges(cold);
        }
        // A state that has diverged would take all the node's descendants with it.
        if (!converged || node.pruned()) return std::nullopt;
        if (!sub.forced() && certify(node, margin_for(node))) rule_out(node, std::abs(gap_));
        return gap_;
    } catch (const Deadline::Passed&) {
        return std::nullopt;
    }

    /// A child's bound rises less the more weight its assignment has in Y, and more the longer its
    /// row of W. The powers are fitted to the rises seen on nug24 and nug25.
    std::shared_ptr<const WarmStart> score(const Subproblem& sub, Matrix<float>& work) override {
        namespace tuning = semidefinite_tuning;
        const LayeredProblem& problem = splitting_->problem;
        Matrix<float> squares(sub.m, problem.cells());
        for (int i = 0; i < sub.m; ++i)
            for (int a = 0; a < problem.cells(); ++a)
                squares[i][a] = std::max(0.0F, problem.sum_over(a, a, [&](int c, int d) {
                    return gram_[problem.entry(i, c)][problem.entry(i, d)];
                }));
        const float mean_square = std::reduce(squares[0], squares[sub.m], 1e-30F) /
                                  static_cast<float>(squares.entries().size());
        work.reshape(sub.m, sub.m);
        for (int i = 0; i < sub.m; ++i)
            for (int k = 0; k < sub.m; ++k) {
                const int a = problem.cell_of[k];
                const auto [facility, location] = problem.layers.turn({i, k});
                work[facility][location] =
                    tuning::least_work() +
                    std::pow(splitting_->weight(i, a), tuning::weight_power()) /
                        std::pow(0.1F + squares[i][a] / mean_square, tuning::square_power());
            }
        return splitting_->hand_over();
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
        if (!takes(sub.m) || !shared_.qap.one_product() || !prepare()) return nullptr;
        splitting_->start(sub);
        while (splitting_->age() < semidefinite_tuning::cold_iterations())
            if (deadline_.stopped() || !splitting_->iterate()) return nullptr;
        return splitting_->hand_over();
    } catch (const Deadline::Passed&) {
        return nullptr;
    }

   protected:
    /// `lapack` is called only when it is needed, since it can take a while to load. If it gives no
    /// routines, this relaxation takes no more nodes.
    LiftedRelaxation(const Shared& shared, WorkClock& clock, std::function<Lapack()> lapack)
        : shared_(shared),
          deadline_(shared.monitor, clock),
          pieces_(clock, [this] { deadline_.stopped(); }),
          clock_(clock),
          lapack_(std::move(lapack)) {}

    /// It is looked for when it is first needed.
    [[nodiscard]] const std::optional<Lifting>& lifting() const {
        if (!std::exchange(has_looked_, true)) lifting_ = find_lifting();
        return lifting_;
    }

    /// For m lines and so many lifted `entries`, beyond the given costs of the polish.
    [[nodiscard]] std::optional<Cost> cost_of(double m, double entries, double seconds,
                                              double bytes) const {
        if (lacks_lapack_) return std::nullopt;
        // The splitting, the polish and the exact bound hold a dozen lifted matrices between them.
        // Each level of the path adds a state of two and a half, and no search gets deep if those
        // are large.
        const double floats = (16 + 2.5 * std::min(m, 50.0) / 5) * entries * entries;
        return Cost{
            .seconds = 0.045 * std::pow(entries / 289, 2.5) + seconds,
            .bytes = sizeof(float) * floats + bytes + lapack_bytes / shared_.monitor.threads()};
    }

    /// The better the splitting's own potentials, the less there is to smooth over.
    [[nodiscard]] std::array<double, 3> polish_temperatures() const {
        const LayeredProblem& problem = splitting_->problem;
        const double classes = static_cast<double>(problem.classes()) / problem.layers.count();
        const double first = splitting_->lifted.beta / (classes * classes) /
                             std::pow(splitting_->age(), semidefinite_tuning::polish_decay());
        const double cooling = semidefinite_tuning::polish_cooling();
        return {first, first * cooling, first * cooling * cooling};
    }

    const Shared& shared_;
    Deadline deadline_;
    Pieces pieces_;
    std::optional<Splitting> splitting_;
    /// The splitting's G when it was last looked at, in units of β, and when it was last rounded.
    Matrix<float> gram_;
    Squares squares_;
    /// What that rounding was allowed to take off the bound.
    double margin_ = 0;

   private:
    [[nodiscard]] virtual bool takes(int /*m*/) const { return true; }
    [[nodiscard]] virtual std::optional<Lifting> find_lifting() const = 0;
    [[nodiscard]] virtual Pace pace(const Layers& layers) const = 0;
    /// The largest scale that cannot overflow, if no entry of G passes `reach`.
    [[nodiscard]] virtual double finest_scale(const Prover& node, double reach) const = 0;
    /// The best bound that a few sweeps give for `gram_`, or for `squares_` if `rounded`.
    virtual double polish(const Subproblem& sub, bool rounded) = 0;
    [[nodiscard]] virtual double seconds_to_polish() const = 0;
    /// Applies the bound of the last polish, which was a rounded one.
    virtual void prove(Prover& node, Apply how) = 0;
    /// The same, with the potentials moved so that they rule out more assignments.
    virtual void rule_out(Prover& node, double gap) = 0;

    struct Schedule {
        /// The iteration at which the bound is first evaluated.
        int first_look;
        int fewest_iterations;
        double patience;
        double stamina = semidefinite_tuning::stamina();
        /// Whether the bound itself is the aim, so that a peak must not be lost.
        bool reported = false;
        /// Up to this iteration, a gap does not count as out of reach if it is small beside β, or
        /// if the bound lags far behind the best that the node has had.
        int fine_iterations = 0;
        /// A gap is small if it is below this multiple of β over the iterations.
        double coarseness = semidefinite_tuning::coarseness();
        /// A small gap counts only while more than this part of it is expected to close.
        double progress = std::numeric_limits<double>::lowest();
    };

    /// What a climb remembers of its evaluations of the bound.
    struct Looks {
        /// Both are iterations.
        int last = 0;
        int next = 0;
        /// The last bound, and what it was expected to gain.
        double bound = 0;
        double to_come = 0;
        double least_gap = 0;
        bool creeps = false;
    };

    static constexpr int most_iterations = 2000;
    /// A root of more lines than this is likely to be all that a run achieves.
    static constexpr int very_large = 48;

    static Schedule schedule_for(const Prover& node, bool warm) {
        namespace tuning = semidefinite_tuning;
        if (is_large_root(node) && node.sub().m > very_large)
            return {20, tuning::large_root_iterations(), 1 / tuning::precision(), most_iterations,
                    true};
        if (is_large_root(node))
            return {.first_look = 20,
                    .fewest_iterations = tuning::large_root_iterations(),
                    .patience = tuning::root_patience(),
                    .stamina = most_iterations,
                    .fine_iterations = 2 * tuning::fine_iterations()};
        if (node.node().path.empty())
            return {.first_look = 20,
                    .fewest_iterations = tuning::root_iterations(),
                    .patience = tuning::root_patience(),
                    .fine_iterations = tuning::fine_iterations()};
        if (!warm) return {20, tuning::cold_iterations(), tuning::patience()};
        return {.first_look = 2,
                .fewest_iterations = tuning::iterations(),
                .patience = tuning::patience(),
                .fine_iterations = tuning::warm_fine_iterations(),
                .coarseness = tuning::warm_coarseness(),
                .progress = tuning::warm_progress()};
    }

    /// What rounding may take off the bound. A large root's bound is reported, so it gives less.
    [[nodiscard]] double margin_for(const Prover& node) const {
        return std::max(std::abs(gap_) / (is_large_root(node) ? 32 : 8), 1.0);
    }

    bool prepare() {
        if (!lifting()) return false;
        if (!splitting_) {
            const Lapack lapack = lapack_();
            lacks_lapack_ = lapack.ssyevd == nullptr;
            if (lacks_lapack_) return false;
            splitting_.emplace(shared_.qap, *lifting(), pace(lifting()->layers), lapack,
                               shared_.simd, pieces_);
        }
        deadline_.begin();
        return true;
    }

    /// Starts the splitting from an ancestor's state, or from where an earlier run left the root.
    bool starts_warm(const Prover& node, const Start& start) {
        if (start.warm != nullptr) {
            const auto& ancestor = static_cast<const Lifted&>(*start.warm);
            splitting_->descend(ancestor, node.sub(), node.node().path);
            return true;
        }
        const Bookmark* bookmark = start.bookmark;
        const auto read = [&] { return bookmark->read([this](auto& io) { transfer(io); }); };
        return bookmark != nullptr && !bookmark->bytes()->empty() &&
               splitting_->resume(node.sub(), read);
    }

    /// Iterates until the node is pruned or that is out of reach. False if the splitting diverged.
    bool climb(Prover& node, const Schedule& schedule, Bookmark* bookmark) {
        const bool root = node.node().path.empty();
        looks_.least_gap =
            static_cast<double>(node.target()) - static_cast<double>(node.node().bound) + 1;
        bool reserves = root;
        for (int secured = 0;;) {
            if (!splitting_->iterate()) return false;
            const int iteration = splitting_->age();
            // The next iteration must fit too, and takes about as long.
            if (reserves) deadline_.reserve(2 * seconds_to_certify());
            const bool stopped = deadline_.stopped();
            const bool last_chance = deadline_.near();
            if (bookmark != nullptr)
                bookmark->update(clock_, stopped || last_chance,
                                 [this](auto& io) { transfer(io); });
            if (iteration < looks_.next && !stopped && !last_chance) continue;
            const double bound = evaluate(node);
            if (node.pruned() || stopped) return true;
            // A look that a limit brought forward would see too little gain to judge by.
            if (iteration >= looks_.next && !goes_on(node, schedule, bound)) return true;

            // Ctrl-C would leave a very large root no time, so it secures its gains as it goes.
            const bool at_risk = root && 2 * seconds_to_certify() > deadline_tuning::grace();
            const bool may_peak = schedule.reported && iteration >= schedule.fewest_iterations;
            if (!last_chance && !may_peak && !(at_risk && iteration >= 2 * secured)) continue;
            if (bound > static_cast<double>(node.node().bound) && certify(node, margin_for(node)))
                prove(node, Apply::fully);
            if (node.pruned() || node.sub().forced()) return true;
            secured = iteration;
            reserves = reserves && !last_chance;
            deadline_.reserve(0);
        }
    }

    /// Judges the bound that was just evaluated, and plans the next look.
    bool goes_on(const Prover& node, const Schedule& schedule, double bound) {
        auto& [looked, look, previous, left, least_gap, creeps] = looks_;
        const int iteration = splitting_->age();
        if (looked > 0 && previous - bound > semidefinite_tuning::setback() * std::abs(gap_))
            splitting_->calm_down();

        // The bound rises about as 1/iteration falls, so the last gain tells what is left. A large
        // root has too much to lose to let one dip end it.
        const double to_come = (bound - previous) * looked / (iteration - looked);
        left = is_large_root(node) ? std::max(to_come, left / 2) : to_come;
        const double patience = schedule.patience * std::min(schedule.stamina / iteration, 1.0);
        const double error = schedule.coarseness * splitting_->lifted.beta / iteration;
        const bool coarse = iteration < schedule.fine_iterations && error > std::abs(gap_) &&
                            left / std::abs(gap_) > schedule.progress;
        least_gap = std::min(least_gap, std::abs(gap_));
        const bool lags =
            iteration < schedule.fine_iterations && gap_ > semidefinite_tuning::lag() * least_gap;
        const bool hopeless = iteration >= schedule.fewest_iterations && !coarse && !lags &&
                              !(patience * left > std::abs(gap_));
        if (hopeless || iteration >= most_iterations) return false;
        if (coarse && iteration >= schedule.fewest_iterations && !std::exchange(creeps, true))
            splitting_->hasten();
        look = iteration + std::max(std::min(iteration, 4), iteration / 4);
        if (looked > 0 && semidefinite_tuning::far() * left < gap_ && !is_large_root(node))
            look = std::max(look, std::min(2 * iteration, schedule.fewest_iterations));
        previous = bound;
        looked = iteration;
        return true;
    }

    /// What a root's bookmark holds.
    void transfer(auto& io) {
        splitting_->transfer(io);
        io.number(looks_.last, 0, splitting_->age());
        io.number(looks_.next, 0, 2 * most_iterations);
        io.number(looks_.bound, -Bookmark::largest, Bookmark::largest);
        io.number(looks_.to_come, -Bookmark::largest, Bookmark::largest);
    }

    /// The bound of the splitting's present state, which prunes the node if it can. Sets `gap_`.
    double evaluate(Prover& node) {
        splitting_->multiply_out(gram_);
        const double bound = polish(node.sub(), /*rounded=*/false);
        gap_ = static_cast<double>(node.target()) - bound;
        show_bound(shared_, node, bound - margin_for(node));
        if (gap_ < 0 && certify(node, -gap_)) prove(node, Apply::only_to_prune);
        return bound;
    }

    /// Rounds W and the weights, losing about `margin` of the bound at most, and polishes the
    /// potentials for the rounded ones. False if the numbers are too large for that.
    bool certify(const Prover& node, double margin) {
        const double scale = coarsest_scale(
            *splitting_, margin, [&](double reach) { return finest_scale(node, reach); });
        if (scale == 0) return false;
        margin_ = margin;
        round_to(scale, *splitting_, squares_);
        const int size = squares_.factor.rows();
        pieces_.book(16 * per_entry * splitting_->factor().size());
        squares_.multiply_out(bound_kernels(shared_.simd), [&](double effort, const auto& work) {
            pieces_.run(size, effort * per_entry * size * size / 2, work, Pieces::triangle);
        });
        polish(node.sub(), /*rounded=*/true);
        return true;
    }

    /// For `evaluate`, `certify` and `prove` together.
    [[nodiscard]] double seconds_to_certify() const {
        const Block<const float> factor = splitting_->factor();
        return per_entry * factor.rows * factor.rows * (44 + factor.columns / 3.0) +
               2 * seconds_to_polish();
    }

    const WorkClock& clock_;
    std::function<Lapack()> lapack_;
    mutable std::optional<Lifting> lifting_;
    mutable bool has_looked_ = false;
    Looks looks_;
    double gap_ = 0;
    bool lacks_lapack_ = false;
};

}  // namespace ibmcpp::tree
