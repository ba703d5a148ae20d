// S for the tree methods: the columns that could still improve, shared by all threads.
//
// It is a stack, so the search is depth-first and holds O(threads·n²) columns however long it runs.
// A column stays in S while a thread works on it, and leaves in the same critical section that
// writes its proof. So a snapshot of S always matches the steps written so far.
#pragma once

#include <algorithm>
#include <condition_variable>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ibmcpp/monitor.hpp"
#include "ibmcpp/proof.hpp"
#include "ibmcpp/tree/column.hpp"

namespace ibmcpp::tree {

/// What takes a column's place, the most promising last, and the proof steps that say why.
struct Replacement {
    std::vector<Column> columns;
    std::string steps;
};

class OpenColumns {
   public:
    struct Tally {
        /// The least bound of an open column, if there is one.
        std::optional<Int> bound;
        Int iterations = 0;
        Int examined = 0;
    };

    OpenColumns(std::vector<Column> columns, ProofSink* proof, Monitor& monitor)
        : waiting_(std::make_move_iterator(columns.begin()),
                   std::make_move_iterator(columns.end())),
          proof_(proof),
          monitor_(monitor) {
        for (const Column& column : waiting_) share_done_ -= column.share;
    }

    /// The next column, or null once there is none or S is paused. Waits while only other threads'
    /// columns are left, since their replacements are still to come.
    const Column* select() {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [this] { return paused_ || !waiting_.empty() || selected_.empty(); });
        if (paused_ || waiting_.empty()) return nullptr;
        selected_.splice(selected_.end(), waiting_, std::prev(waiting_.end()));
        return &selected_.back();
    }

    void replace(const Column& column, Replacement replacement) {
        std::list<Column> arriving(std::make_move_iterator(replacement.columns.begin()),
                                   std::make_move_iterator(replacement.columns.end()));
        std::list<Column> leaving;
        {
            const std::scoped_lock lock(mutex_);
            if (proof_) proof_->write(replacement.steps);
            const auto is_it = [&](const Column& other) { return &other == &column; };
            leaving.splice(leaving.end(), selected_, std::ranges::find_if(selected_, is_it));
            ++examined_;
            if (arriving.empty())
                share_done_ += column.share;
            else if (arriving.front().path.size() > column.path.size())
                ++iterations_;
            waiting_.splice(waiting_.end(), arriving);
            paused_ = paused_ || monitor_.seconds() >= pause_at_;
            publish(column.path.size() <= 2);
        }
        changed_.notify_all();
    }

    /// Makes `select` give null from now on.
    void pause() {
        {
            const std::scoped_lock lock(mutex_);
            paused_ = true;
        }
        changed_.notify_all();
    }

    /// Undoes `pause` until the first replacement that is `seconds` from now. No thread may be at
    /// work.
    void resume(double seconds) {
        const std::scoped_lock lock(mutex_);
        pause_at_ = monitor_.seconds() + seconds;
        paused_ = false;
        waiting_.splice(waiting_.end(), selected_);
    }

    /// The open columns. Calls `meanwhile` with their tally, while S stays as they show it.
    template <class Action>
    std::vector<Column> snapshot(Action meanwhile) const {
        const std::scoped_lock lock(mutex_);
        std::vector<Column> columns(waiting_.begin(), waiting_.end());
        columns.insert(columns.end(), selected_.begin(), selected_.end());
        meanwhile(Tally{least_bound(), iterations_, examined_});
        return columns;
    }

    [[nodiscard]] Tally tally() const {
        const std::scoped_lock lock(mutex_);
        return {least_bound(), iterations_, examined_};
    }

   private:
    [[nodiscard]] std::optional<Int> least_bound() const {
        std::optional<Int> least;
        for (const auto* columns : {&waiting_, &selected_})
            for (const Column& column : *columns)
                least = std::min(least.value_or(column.bound), column.bound);
        return least;
    }

    void publish(bool with_bound) {
        Progress& progress = monitor_.progress;
        progress.iterations.store(iterations_, std::memory_order_relaxed);
        progress.columns.store(examined_, std::memory_order_relaxed);
        progress.share.store(std::clamp(share_done_, 0.0, 1.0), std::memory_order_relaxed);
        if (const auto least = with_bound ? least_bound() : std::nullopt) progress.bound = *least;
    }

    std::list<Column> waiting_;
    std::list<Column> selected_;
    ProofSink* proof_;
    Monitor& monitor_;
    Int iterations_ = 0;
    Int examined_ = 0;
    double share_done_ = 1;
    double pause_at_ = 0;
    bool paused_ = false;
    mutable std::mutex mutex_;
    std::condition_variable changed_;
};

}  // namespace ibmcpp::tree
