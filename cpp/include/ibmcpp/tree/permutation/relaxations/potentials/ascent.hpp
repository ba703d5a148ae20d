// The floating-point search for potentials: block ascent on the smoothed level-1 RLT dual.
//
// Nothing here decides anything. The potentials go to exact/bound.hpp, where any numbers are valid,
// so rounding, clamping and a crude exponential can cost only time.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/lap.hpp"
#include "ibmcpp/support/work_clock.hpp"
#include "ibmcpp/tree/interfaces/bookmark.hpp"
#include "ibmcpp/tree/permutation/relaxations/potentials/kernels.hpp"

namespace ibmcpp::tree {

/// Scratch space for one thread.
struct Workbench {
    const AscentKernels& kernels;
    WorkClock& clock;
    Matrix<float> weights{};
    Matrix<float> alpha{};
    Matrix<float> spent{};
    Lap<float> lap{};

    /// Books the work of `sweeps` sweeps at size m.
    void book(int m, double sweeps) const {
        const int vectors = padded(m, kernels.lanes) / kernels.lanes;
        clock.book(4.5e-9 * sweeps * (m + 4) * m * m * vectors);
    }
};

class Ascent {
   public:
    static constexpr float omega = 1.3;         // the over-relaxation of each step
    static constexpr float likely_octaves = 4;  // a weight further below 1 is unlikely

    /// Starts from zero potentials.
    void start(const Subproblem& sub, const AscentKernels& kernels) {
        take_problem(sub, kernels);
        std::ranges::fill(frame.u.entries(), 0.0F);
        std::ranges::fill(frame.v.entries(), 0.0F);
        bar_shared_locations(kernels);
        take_linear_costs(sub);
    }

    /// Starts from the potentials of a parent in which `made`, in its own indices, is assigned.
    void descend(const Ascent& parent, Assignment made, const AscentKernels& kernels) {
        const int i0 = made.facility;
        const int k0 = made.location;
        const Frame<float>& from = parent.frame;
        const int m = from.m - 1;
        reshape(m, kernels);
        const auto shrink = [&](const float* source, float* target, int rows, int skipped) {
            kernels.shrink(source, from.width, target, frame.width, rows, skipped, k0, m);
        };
        frame.pairs = from.pairs;
        shrink(from.b[0], frame.b[0], m, k0);
        shrink(from.b_mirror[0], frame.b_mirror[0], m, k0);
        balance.live = parent.balance.lead;
        kernels.add_residuals(from, made, balance.live);
        shrink(balance.live[0], balance.lead[0], m, i0);
        shrink(parent.balance.live[0], balance.live[0], m, i0);
        shrink(from.barred[0], frame.barred[0], m, i0);
        shrink(parent.balance.height[0], balance.height[0], m, i0);
        kernels.shrink(from.a[0], from.width, frame.a[0], frame.width, m, i0, i0, m);
        for (int j = 0; j < m; ++j) {
            const int old = j + (j >= i0 ? 1 : 0);
            shrink(from.U(old, 0), frame.U(j, 0), m, i0);
            shrink(from.V(old, 0), frame.V(j, 0), m, k0);
            shrink(from.v_turned[old * from.width], frame.v_turned[j * frame.width], m, k0);
            std::fill(frame.V(j, m), frame.V(j + 1, 0), 0.0F);
        }
        balance.offset = parent.balance.offset + parent.balance.lead[i0][k0];
        facilities = parent.facilities;
        locations = parent.locations;
        facilities.erase(facilities.begin() + i0);
        locations.erase(locations.begin() + k0);
        temperature = parent.temperature;
        first_scale = parent.first_scale;
    }

    /// Starts from given potentials, and the prices of the locations that go with them.
    template <class Price>
    void start_with(const Subproblem& sub, Frame<float>& potentials, Price price,
                    const AscentKernels& kernels) {
        const int m = sub.m;
        take_problem(sub, kernels);
        std::swap(frame.u, potentials.u);
        std::swap(frame.v, potentials.v);
        for (int i = 0; i < m; ++i) {
            float* __restrict lead = balance.lead[i];
            for (int j = 0; j < m; ++j) {
                float* u = frame.U(i, j);
                float* v = frame.V(i, j);
                if (j == i) std::fill_n(u, m, 0.0F);
                v[j] = 0;
                for (int k = 0; k < frame.width; ++k) lead[k] += u[k] + v[k];
            }
            balance.offset += price(i);
            for (int k = 0; k < m; ++k)
                lead[k] += static_cast<float>(static_cast<double>(sub.linear[i][k]) - price(k));
        }
        bar_shared_locations(kernels);
    }

    /// Starts on the costs less the squares `unit`·gram, from the potentials `weight`·multipliers.
    /// Row 1 + i·m + k of those has a number that is not used, then U[ik], then V[ik].
    template <class Number>
    void start_with_squares(const Subproblem& sub, const Matrix<Number>& gram, double unit,
                            const Matrix<float>& multipliers, float weight,
                            const AscentKernels& kernels) {
        start(sub, kernels);
        frame.subtract_squares(gram, static_cast<float>(unit));
        const int m = sub.m;
        balance.offset -= unit * static_cast<double>(gram[0][0]);
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; ++k) {
                const int ik = 1 + i * m + k;
                double lead = -unit * (2 * static_cast<double>(gram[0][ik]) + gram[ik][ik]);
                for (int j = 0; j < m; ++j) {
                    if (j != i) lead += frame.U(i, j)[k] = weight * multipliers[ik][1 + j];
                    if (j != k) lead += frame.V(i, j)[k] = weight * multipliers[ik][1 + m + j];
                }
                balance.lead[i][k] += static_cast<float>(lead);
            }
        kernels.turn_all(frame);
    }

    /// Evaluates potentials that came from elsewhere, and makes them fit for sweeps: a constant in
    /// one location's leads would throw those off, and the LAP's duals hold just that constant.
    double settle(const Mask& allowed, Workbench& bench) {
        const double bound = evaluate(allowed, bench);
        for (int i = 0; i < frame.m && std::isfinite(bound); ++i) {
            balance.offset += double{bench.lap.u[i]} + bench.lap.v[i];
            for (int k = 0; k < frame.m; ++k) balance.lead[i][k] -= bench.lap.u[i] + bench.lap.v[k];
        }
        return bound;
    }

    /// For a bookmark: the temperature and the potentials. Reading starts from them.
    template <class Io>
    void transfer(Io& io, const Subproblem& sub, Workbench& bench) {
        const int m = sub.m;
        Frame<float> stored;
        if constexpr (Io::reads) {
            stored.reshape(m, bench.kernels.lanes);
            for (Matrix<float>* x : {&stored.u, &stored.v}) std::ranges::fill(x->entries(), 0.0F);
        }
        Frame<float>& own = Io::reads ? stored : frame;
        float heat = temperature;
        io.number(heat, 0, Bookmark::largest);
        for (int i = 0; i < m; ++i)
            for (int j = 0; j < m; ++j) {
                if (j != i) io.numbers(std::span(own.U(i, j), m));
                io.numbers(std::span(own.V(i, j), j));
                io.numbers(std::span(own.V(i, j), m).subspan(j + 1));
            }
        if constexpr (Io::reads) {
            start_with(sub, stored, [](int) { return 0.0; }, bench.kernels);
            settle(sub.allowed, bench);
            set_temperature(heat);
        }
    }

    /// The own indices of an assignment that is given in the problem's.
    [[nodiscard]] Assignment own(Assignment named) const {
        return own_indices(facilities, locations, named);
    }

    void set_allowed(const Mask& allowed) {
        frame.set_allowed(allowed);
        std::ranges::fill(balance.live.entries(), 0.0F);
        for (int i = 0; i < frame.m; ++i) std::copy_n(allowed[i], frame.m, balance.live[i]);
    }

    void set_temperature(double wanted) {
        const float next = std::max(coldest * first_scale, static_cast<float>(wanted));
        const float ratio = temperature > 0 ? temperature / next : 0;
        for (int i = 0; i < frame.m; ++i)
            for (int k = 0; k < frame.width; ++k)
                balance.height[i][k] = std::max(balance.height[i][k] * ratio, lowest_height);
        temperature = next;
    }

    /// Steps are stretched, except in the first sweep after a start, where they would overshoot.
    void sweep(int count, Workbench& bench) {
        bench.book(frame.m, count);
        for (; count > 0; --count, level_ = true)
            bench.kernels.sweep(frame, balance, temperature, level_ ? omega : 1, bench.weights);
    }

    /// The potentials, with the slack of unlikely assignments moved into their own α, where the
    /// exact bound can use all of it to rule them out and not just half. None gets much over `gap`.
    void lean_on_unlikely(double gap, Frame<float>& leaning) const {
        const float most = 2 * static_cast<float>(gap) / static_cast<float>(frame.m);
        leaning.copy_potentials(frame);
        std::vector<float> extra(frame.width);
        for (int i = 0; i < frame.m; ++i) {
            for (int k = 0; k < frame.width; ++k) {
                const float excess = temperature * (-balance.height[i][k] - likely_octaves);
                extra[k] = std::max(0.0F, std::min(excess, most)) / 2;
            }
            for (int j = 0; j < frame.m; ++j)
                for (int k = 0; k < frame.width && j != i; ++k) leaning.U(i, j)[k] += extra[k];
        }
    }

    /// The bound of the present potentials, with its LAP left on the bench.
    double evaluate(const Mask& allowed, Workbench& bench) const {
        bench.book(frame.m, 1);
        bench.kernels.minima(frame, bench.alpha, bench.spent);
        for (int i = 0; i < frame.m; ++i)
            for (int k = 0; k < frame.width; ++k)
                bench.alpha[i][k] = balance.lead[i][k] + bench.alpha[i][k] / 2;
        if (!bench.lap.solve(bench.alpha, allowed)) return std::numeric_limits<double>::infinity();
        return balance.offset + bench.lap.value;
    }

    [[nodiscard]] std::size_t bytes() const {
        return frame.bytes() + bytes_of(balance.lead, balance.height, balance.live);
    }

    Frame<float> frame;
    Balance balance;
    std::vector<int> facilities;
    std::vector<int> locations;
    float temperature = 0;
    /// The size of the pair costs at the start, which sets the precision of all that followed.
    float first_scale = 0;

   private:
    static constexpr float coldest = 1e-7F;
    static constexpr float lowest_height = -1e4F;

    void reshape(int m, const AscentKernels& kernels) {
        level_ = false;
        frame.reshape(m, kernels.lanes);
        balance.lead.reshape(m + 1, frame.width);
        balance.height.reshape(m + 1, frame.width);
        balance.live.reshape(m + 1, frame.width);
    }

    /// Everything but the linear costs and the potentials.
    void take_problem(const Subproblem& sub, const AscentKernels& kernels) {
        reshape(sub.m, kernels);
        frame.set_products(sub);
        set_allowed(sub.allowed);
        facilities = sub.facilities;
        locations = sub.locations;
        first_scale = static_cast<float>(sub.largest_pair());
        temperature = 0;
        std::ranges::fill(balance.lead.entries(), 0.0F);
        std::ranges::fill(balance.height.entries(), 0.0F);
        balance.offset = static_cast<double>(sub.constant);
    }

    void bar_shared_locations(const AscentKernels& kernels) {
        for (int i = 0; i < frame.m; ++i) {
            for (int l = 0; l < frame.m; ++l) frame.V(i, l)[l] = Frame<float>::barrier;
            std::fill(frame.V(i, frame.m), frame.V(i + 1, 0), 0.0F);
        }
        kernels.turn_all(frame);
    }

    /// Row and column minima come off in integers, so that they take no digits from the floats.
    void take_linear_costs(const Subproblem& sub) {
        Matrix<Int> rest = sub.linear;
        Int constant = sub.constant;
        for (int number = 0; number < 2 * sub.m; ++number) {
            const Line line = line_number(number, sub.m);
            Int least = std::numeric_limits<Int>::max();
            for (int member = 0; member < sub.m; ++member)
                if (const auto [i, k] = line.at(member); sub.allowed[i][k])
                    least = std::min(least, rest[i][k]);
            for (int member = 0; member < sub.m; ++member)
                if (const auto [i, k] = line.at(member); sub.allowed[i][k]) rest[i][k] -= least;
            constant += least;
        }
        for (int i = 0; i < sub.m; ++i)
            for (int k = 0; k < sub.m; ++k) balance.lead[i][k] = static_cast<float>(rest[i][k]);
        balance.offset = static_cast<double>(constant);
    }

    bool level_ = false;
};

}  // namespace ibmcpp::tree
