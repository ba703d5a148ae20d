// A replacement in the making: the exact moves that a relaxation may make on one column.
//
// Relaxations hold the floating-point search and its policy. Whatever changes the column goes
// through here, where it is decided in integers and written down as a proof step.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "ibmcpp/tree/automorphisms.hpp"
#include "ibmcpp/tree/exact_bound.hpp"
#include "ibmcpp/tree/incumbent.hpp"
#include "ibmcpp/tree/open_columns.hpp"
#include "ibmcpp/tree/steps.hpp"

namespace ibmcpp::tree {

/// What the threads of one search share.
struct Shared {
    Shared(Qap problem, Int cutoff, Monitor& watcher)
        : qap(std::move(problem)),
          facility_symmetry(qap, Side::facility),
          location_symmetry(qap, Side::location),
          incumbent(qap, cutoff, watcher.progress),
          monitor(watcher) {}

    Qap qap;
    Automorphisms facility_symmetry;
    Automorphisms location_symmetry;
    Incumbent incumbent;
    Monitor& monitor;
    const Kernels& kernels = chosen_kernels();
};

/// A bound that fails to drop its column can still rule out assignments, at the price of a step.
enum class Use : std::uint8_t { fully, to_drop };

class Draft {
   public:
    Draft(Shared& shared, bool with_proof)
        : shared_(shared), exact_(shared.kernels), with_proof_(with_proof) {}

    void begin(const Column& column) {
        column_ = column;
        sub_.restrict_to(qap(), column);
        replacement_ = {};
        dropped_ = false;
        steps_only_bound_ = true;
        for (auto& colours : colours_) colours.clear();
    }

    [[nodiscard]] const Qap& qap() const { return shared_.qap; }
    [[nodiscard]] const Column& column() const { return column_; }
    [[nodiscard]] const Subproblem& sub() const { return sub_; }
    [[nodiscard]] const ExactBound& exact() const { return exact_; }
    [[nodiscard]] bool dropped() const { return dropped_; }

    /// Whether this is the root of a problem that is likely to end at a limit, and report its
    /// bound.
    [[nodiscard]] bool large_root() const { return column_.path.empty() && sub_.m > 26; }

    /// A bound above this drops the column.
    [[nodiscard]] Int target() const { return shared_.incumbent.cost() - qap().step; }

    /// The line with the fewest allowed assignments, and their number.
    [[nodiscard]] std::pair<Line, int> shortest_line() const {
        std::pair<Line, int> shortest{{}, sub_.m + 1};
        for (int number = 0; number < 2 * sub_.m; ++number) {
            const Line line = line_number(number, sub_.m);
            if (const int count = count_allowed(sub_.allowed, line); count < shortest.second)
                shortest = {line, count};
        }
        return shortest;
    }

    void bound_by_sorting() {
        exact_.by_sorting(sub_);
        apply(nullptr);
    }

    /// Rounds the potentials to multiples of about `grain`, and applies their bound. False if they
    /// could not be used at all.
    bool bound_by_potentials(const Frame<float>& potentials, double grain, Use use = Use::fully) {
        return bound_by(potentials, scale_for(grain), nullptr, use);
    }

    void bound_by_squares(const Frame<float>& potentials, const Squares& squares,
                          Use use = Use::fully) {
        bound_by(potentials, squares.scale, &squares, use);
    }

    /// The line whose replacements have the least `work` between them, an estimate for each
    /// assignment. Those that look alike under symmetry count once.
    Line lightest_line(const Matrix<float>& work) {
        std::pair<Line, double> lightest{{}, std::numeric_limits<double>::infinity()};
        std::vector<float> of_class(sub_.m);
        for (const Side side : {Side::facility, Side::location}) {
            const std::vector<int> first_alike = classes_across(side);
            for (int index = 0; index < sub_.m; ++index) {
                const Line line{side, index};
                std::ranges::fill(of_class, 0.0F);
                for (int member = 0; member < sub_.m; ++member) {
                    const auto [i, k] = line.at(member);
                    const float own = sub_.allowed[i][k] ? work[i][k] : 0;
                    float& least = of_class[first_alike[member]];
                    least = first_alike[member] == member ? own : std::min(least, own);
                }
                const double total = std::accumulate(of_class.begin(), of_class.end(), 0.0);
                if (total < lightest.second) lightest = {line, total};
            }
        }
        return lightest.first;
    }

    /// Replaces the column by one for each allowed member of the line that symmetry cannot excuse.
    /// The one with the most `work` comes last: it is the likeliest to hold a better solution.
    Replacement split(Line line, const Matrix<float>& work,
                      const std::shared_ptr<const Legacy>& legacy) {
        std::vector<Excuse> excuses;
        std::vector<int> members = members_needed(line, excuses);
        const auto work_of = [&](int member) {
            const auto [i, k] = line.at(member);
            return std::isnormal(work[i][k]) ? std::abs(double{work[i][k]}) : 1.0;
        };
        std::ranges::sort(members, {},
                          [&](int member) { return std::pair(work_of(member), member); });
        double total = 0;
        for (const int member : members) total += work_of(member);
        for (int& member : members) {
            Column& child = replacement_.columns.emplace_back(column_);
            child.path.push_back(sub_.named(line.at(member)));
            child.share *= work_of(member) / total;
            child.legacy = legacy;
            member = sub_.names(other(line.side))[member];
        }
        const Line named{line.side, sub_.names(line.side)[line.index]};
        if (with_proof_) record(split_step(column_.path, named, members, excuses));
        return std::move(replacement_);
    }

    /// The replacement without a split: nothing if the column was dropped, and else the column
    /// itself, with what has been learnt about it.
    Replacement finish() {
        if (!dropped_) replacement_.columns.push_back(column_);
        return std::move(replacement_);
    }

   private:
    /// Numbers that could overflow are ignored: they are only a proposal.
    bool bound_by(const Frame<float>& potentials, Int scale, const Squares* squares, Use use) {
        const float largest = shared_.kernels.largest(potentials);
        if (!std::isfinite(largest)) return false;
        const double reach =
            largest +
            (squares ? static_cast<double>(squares->largest) / static_cast<double>(scale) : 0);
        const Int finest = ExactBound::finest_scale(qap(), sub_, reach);
        if (finest < (squares ? scale : 1)) return false;
        exact_.by_potentials(sub_, potentials, largest, std::min(scale, finest), squares, target());
        if (use == Use::fully || !exact_.feasible() || exact_.bound() > target()) apply(squares);
        return true;
    }

    /// A power of two, so that scaling a float loses nothing.
    static Int scale_for(double grain) {
        return Int{1} << std::max(0, -std::ilogb(grain > 0x1p-40 ? grain : 0x1p-40));
    }

    /// The symmetry among the members of lines of one side.
    std::pair<const Automorphisms&, const Automorphisms::Colours&> symmetry_across(Side side) {
        const bool of_locations = side == Side::facility;
        const auto& group = of_locations ? shared_.location_symmetry : shared_.facility_symmetry;
        Automorphisms::Colours& colours = colours_[of_locations ? 1 : 0];
        if (colours.empty()) colours = group.colours(column_.path);
        return {group, colours};
    }

    /// For each member of a line of that side, the first member with its colour.
    std::vector<int> classes_across(Side side) {
        const Automorphisms::Colours& colours = symmetry_across(side).second;
        const std::vector<int>& names = sub_.names(other(side));
        std::vector<int> first(sub_.m);
        for (int member = 0; member < sub_.m; ++member)
            while (colours[names[first[member]]] != colours[names[member]]) ++first[member];
        return first;
    }

    /// A member is excused by one that is ruled out or that gets a column, never by an excused one.
    std::vector<int> members_needed(Line line, std::vector<Excuse>& excuses) {
        const auto [group, colours] = symmetry_across(line.side);
        const std::vector<int>& names = sub_.names(other(line.side));
        std::vector<int> needed;
        std::vector<int> candidates;
        std::vector<int> models;
        for (int member = 0; member < sub_.m; ++member) {
            const auto [i, k] = line.at(member);
            (sub_.allowed[i][k] ? candidates : models).push_back(member);
        }
        for (const int member : candidates) {
            std::optional<Automorphisms::Map> map;
            for (auto model = models.begin(); !map && model != models.end(); ++model)
                map = group.find(column_.path, colours, names[*model], names[member]);
            if (map) {
                excuses.push_back({names[member], std::move(*map)});
            } else {
                needed.push_back(member);
                models.push_back(member);
            }
        }
        return needed;
    }

    void record(const Step& step) { replacement_.steps += step.bytes(); }

    /// Drops the column, or rules out what the bound that was just computed rules out.
    void apply(const Squares* squares) {
        if (!exact_.feasible()) return drop_blocked();
        if (exact_.bound() <= target()) offer(exact_.lap().column_of);
        const Int threshold = shared_.incumbent.cost();
        const Int bound = std::min(qap().round_up(exact_.bound()), threshold);
        dropped_ = bound == threshold;
        if (steps_only_bound_ && bound >= column_.bound) replacement_.steps.clear();
        column_.bound = std::max(column_.bound, bound);
        if (column_.path.empty()) shared_.monitor.progress.bound = column_.bound;
        removed_.clear();
        if (!dropped_) rule_out(threshold - qap().step);
        steps_only_bound_ = steps_only_bound_ && removed_.empty();
        if (with_proof_)
            record(bound_step(column_.path, exact_, bound, threshold, removed_, squares));
    }

    void rule_out(Int target) {
        for (int i = 0; i < sub_.m; ++i)
            for (int k = 0; k < sub_.m; ++k)
                if (sub_.allowed[i][k] && exact_.exceeds(i, k, target)) {
                    sub_.allowed[i][k] = 0;
                    removed_.push_back(sub_.facilities[i] * qap().n + sub_.locations[k]);
                }
        if (removed_.empty()) return;
        auto allowed = std::make_shared<Mask>(*column_.allowed);
        for (const int entry : removed_) allowed->entries()[entry] = 0;
        column_.allowed = std::move(allowed);
    }

    void drop_blocked() {
        dropped_ = true;
        std::vector<int> facilities;
        for (const int i : exact_.lap().blocked) facilities.push_back(sub_.facilities[i]);
        if (with_proof_) record(blocked_step(column_.path, facilities));
    }

    void offer(const std::vector<int>& completion) {
        Permutation p(qap().n);
        for (const auto [i, k] : column_.path) p[i] = k;
        for (int i = 0; i < sub_.m; ++i) p[sub_.facilities[i]] = sub_.locations[completion[i]];
        shared_.incumbent.offer(p);
    }

    Shared& shared_;
    ExactBound exact_;
    bool with_proof_;
    Column column_;
    Subproblem sub_;
    Replacement replacement_;
    std::vector<int> removed_;
    /// Of the facilities and of the locations, computed when first needed.
    std::array<Automorphisms::Colours, 2> colours_;
    bool dropped_ = false;
    /// Whether the steps so far have ruled nothing out, so that a better bound makes them needless.
    bool steps_only_bound_ = true;
};

}  // namespace ibmcpp::tree
