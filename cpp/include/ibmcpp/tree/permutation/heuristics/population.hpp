// The good solutions that all walkers share, and what each walker is to do next.
//
// The search runs in epochs, each longer than the last and each with a new population. Members keep
// a distance from each other, which shrinks to nothing as the epoch goes on. So an epoch explores
// first, and converges just as its time ends. The best of earlier epochs join it late.
#pragma once

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>
#include <vector>

#include "ibmcpp/support/random.hpp"
#include "ibmcpp/tree/permutation/heuristics/landscape.hpp"

namespace ibmcpp::tree::memetic {

/// A solution of the landscape, with its exact cost.
struct Member {
    Permutation solution;
    Int cost = 0;
};

struct Job {
    /// With no parents it starts afresh.
    std::vector<Member> parents;
    double seconds = 0;
};

class Population {
   public:
    explicit Population(const Landscape& landscape)
        : land_(landscape), shortest_(2e-9 * landscape.sweep_time()) {
        begin_epoch(2 * shortest_);
    }

    Job next_job(Random& random) {
        const std::scoped_lock lock(mutex_);
        if (spent_ >= length_) begin_epoch(2 * length_);
        if (spent_ >= reunion * length_) reunite();
        Job job{.parents = {}, .seconds = walk_seconds_};
        const auto count = static_cast<int>(members_.size());
        if (started_++ >= capacity_ && count > 0) {
            const int first = random.below(count);
            const int second = (first + 1 + random.below(count - 1)) % count;
            job.parents = {members_[first], members_[second]};
        }
        return job;
    }

    /// `result` is empty if the walk met no allowed solution. Gives its reward, from 0 to 1.
    float finish(double seconds, const Member& result) {
        const std::scoped_lock lock(mutex_);
        spent_ += seconds;
        if (result.solution.empty()) return 0;
        const auto worse = std::ranges::count_if(
            members_, [&](const Member& member) { return member.cost > result.cost; });
        const float rank =
            (static_cast<float>(worse) + 0.5F) / static_cast<float>(members_.size() + 1);
        return admit(result) ? rank * rank : 0;
    }

    [[nodiscard]] double walk_seconds() {
        const std::scoped_lock lock(mutex_);
        return walk_seconds_;
    }

    /// For solutions that come from outside.
    void adopt(const Member& member) {
        const std::scoped_lock lock(mutex_);
        admit(member);
    }

   private:
    static constexpr double walks_per_root = 12;  // of the shortest walks that an epoch could hold
    static constexpr double large = 150;   // with more facilities the walks are fewer and longer
    static constexpr double fewest = 6;    // walks of an epoch, if they fit
    static constexpr double restart = 24;  // with fewer walks it goes on from earlier epochs
    static constexpr double members_per_root = 0.4;  // of the number of walks
    static constexpr double first_spacing = 0.4;     // the part of the assignments that must differ
    static constexpr double reunion = 0.6;  // after this part of an epoch, the veterans join

    void begin_epoch(double seconds) {
        if (!members_.empty()) veterans_.push_back(members_.front());
        members_.clear();
        length_ = seconds;
        spent_ = 0;
        started_ = 0;
        reunited_ = false;

        const double most = seconds / shortest_;
        const double size = static_cast<double>(land_.movers.size()) / large;
        const double wanted = walks_per_root * std::sqrt(most) / std::max(size * size, 1.0);
        const double walks = std::min(std::max(wanted, fewest), most);
        walk_seconds_ = seconds / walks;
        capacity_ = 2 + static_cast<int>(members_per_root * std::sqrt(walks));
        if (walks >= restart) return;
        reunite();
        started_ = capacity_ - 1;
    }

    void reunite() {
        if (std::exchange(reunited_, true)) return;
        for (const Member& veteran : veterans_) admit(veteran);
    }

    /// A newcomer must beat all members that are too near it, and takes their place.
    bool admit(const Member& newcomer) {
        const bool full = std::ssize(members_) >= capacity_;
        if (full && newcomer.cost >= members_.back().cost) return false;
        const double spacing = first_spacing * std::max(1 - spent_ / length_, 0.0) *
                               static_cast<double>(land_.movers.size());
        const Permutation occupant = inverse(newcomer.solution);
        // A member of the same cost is most likely a mirror image.
        const auto near = [&](const Member& member) {
            return member.cost == newcomer.cost ||
                   distance(member.solution, newcomer.solution, occupant) <= spacing;
        };
        const auto place = std::ranges::upper_bound(members_, newcomer.cost, {}, &Member::cost);
        if (std::any_of(members_.begin(), place, near)) return false;
        const auto kept = members_.insert(place, newcomer) + 1;
        members_.erase(std::remove_if(kept, members_.end(), near), members_.end());
        if (std::ssize(members_) > capacity_) members_.pop_back();
        return true;
    }

    /// How many facilities are placed differently, where twins count as alike.
    [[nodiscard]] int distance(const Permutation& p, const Permutation& q,
                               const Permutation& q_inverse) const {
        int count = 0;
        for (const int i : land_.movers)
            count += land_.location_class[p[i]] != land_.location_class[q[i]] &&
                             land_.facility_class[q_inverse[p[i]]] != land_.facility_class[i]
                         ? 1
                         : 0;
        return count;
    }

    const Landscape& land_;
    /// The seconds of the shortest walk.
    double shortest_;
    std::mutex mutex_;
    /// The best comes first.
    std::vector<Member> members_;
    /// The best of each earlier epoch.
    std::vector<Member> veterans_;

    /// The epoch's time and what has been spent of it, summed over the walkers.
    double length_ = 0;
    double spent_ = 0;
    double walk_seconds_ = 0;
    int capacity_ = 0;
    /// The first `capacity_` walks of an epoch start afresh.
    Int started_ = 0;
    bool reunited_ = false;
};

}  // namespace ibmcpp::tree::memetic
