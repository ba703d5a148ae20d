// The nodes that could still hold a better solution, shared by all threads.
//
// A node stays open while a thread works on it, and leaves in the same critical section that writes
// its proof. So a snapshot always matches the steps written so far.
#pragma once

#include <algorithm>
#include <atomic>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "ibmcpp/support/monitor.hpp"
#include "ibmcpp/support/proof.hpp"
#include "ibmcpp/tree/exact/node.hpp"

namespace ibmcpp::tree {

/// The nodes that take a node's place, the most promising last, and the proof steps that say why.
struct Replacement {
    std::vector<Node> nodes;
    std::string steps;
};

/// Says which waiting node comes next: by default the newest, which makes the search depth-first.
/// It holds only references, so no order can lose a node and make a search look finished.
class NodeOrder {
   public:
    using Reference = std::list<Node>::const_iterator;

    virtual ~NodeOrder() = default;

    /// Takes note of nodes that begin to wait together, the most promising last. There are
    /// none if a node was pruned.
    virtual void add(std::span<const Reference> nodes) {
        stack_.insert(stack_.end(), nodes.begin(), nodes.end());
    }

    /// Gives one of them and forgets it, if there is one.
    virtual std::optional<Reference> take() {
        if (stack_.empty()) return std::nullopt;
        const Reference newest = stack_.back();
        stack_.pop_back();
        return newest;
    }

   private:
    std::vector<Reference> stack_;
};

class OpenNodes {
   public:
    struct Tally {
        /// The least bound of an open node, if there is one.
        std::optional<Int> bound;
        /// How many nodes were branched on, and how many were examined in all.
        Int iterations = 0;
        Int examined = 0;
    };

    OpenNodes(std::vector<Node> nodes, ProofSink* proof, Monitor& monitor,
              std::unique_ptr<NodeOrder> order = std::make_unique<NodeOrder>())
        : order_(std::move(order)), proof_(proof), monitor_(monitor) {
        for (const Node& node : nodes) share_done_ -= node.share;
        admit(std::move(nodes));
    }

    /// The next node, or null if none is waiting or after `pause`.
    const Node* select() {
        const std::scoped_lock lock(mutex_);
        const auto next = paused_ ? std::nullopt : order_->take();
        if (next) selected_.push_back(*next);
        note_state();
        return next ? &*selected_.back() : nullptr;
    }

    /// Whether every open node is some thread's, so that there may be more once those are done.
    [[nodiscard]] bool starved() const { return starved_; }

    /// Whether `select` will give nothing more.
    [[nodiscard]] bool over() const {
        const std::scoped_lock lock(mutex_);
        return paused_ || nodes_.empty();
    }

    void replace(const Node& node, Replacement replacement) {
        std::list<Node> leaving;  // Its warm starts are freed outside the lock.
        const std::scoped_lock lock(mutex_);
        if (proof_) proof_->write(replacement.steps);
        const auto place = std::ranges::find(selected_, &node, [](auto it) { return &*it; });
        leaving.splice(leaving.end(), nodes_, *place);
        selected_.erase(place);
        bounds_.erase(bounds_.find(node.bound));
        ++examined_;
        if (replacement.nodes.empty())
            share_done_ += node.share;
        else if (replacement.nodes.front().path.size() > node.path.size())
            ++iterations_;
        admit(std::move(replacement.nodes));
        paused_ = paused_ || monitor_.seconds() >= pause_at_;
        note_state();
        publish();
    }

    /// Makes `select` give null from now on.
    void pause() {
        const std::scoped_lock lock(mutex_);
        paused_ = true;
        note_state();
    }

    /// Undoes `pause` until the first replacement that is `seconds` from now. No thread may be at
    /// work.
    void resume(double seconds) {
        const std::scoped_lock lock(mutex_);
        pause_at_ = monitor_.seconds() + seconds;
        paused_ = false;
        order_->add(std::exchange(selected_, {}));
    }

    /// The open nodes, the newest last. Calls `meanwhile` with their tally, while they stay so.
    template <class Action>
    std::vector<Node> snapshot(Action meanwhile) const {
        const std::scoped_lock lock(mutex_);
        std::vector<Node> nodes(nodes_.begin(), nodes_.end());
        meanwhile(Tally{least_bound(), iterations_, examined_});
        return nodes;
    }

    [[nodiscard]] Tally tally() const {
        const std::scoped_lock lock(mutex_);
        return {least_bound(), iterations_, examined_};
    }

   private:
    void note_state() {
        starved_ = !paused_ && !nodes_.empty() && nodes_.size() == selected_.size();
    }

    void admit(std::vector<Node> nodes) {
        std::vector<NodeOrder::Reference> references;
        references.reserve(nodes.size());
        for (Node& node : nodes) {
            bounds_.insert(node.bound);
            references.emplace_back(nodes_.insert(nodes_.end(), std::move(node)));
        }
        order_->add(references);
    }

    [[nodiscard]] std::optional<Int> least_bound() const {
        return bounds_.empty() ? std::nullopt : std::optional(*bounds_.begin());
    }

    void publish() {
        Progress& progress = monitor_.progress;
        progress.iterations.store(iterations_, std::memory_order_relaxed);
        progress.columns.store(examined_, std::memory_order_relaxed);
        progress.share.store(std::clamp(share_done_, 0.0, 1.0), std::memory_order_relaxed);
        if (const auto least = least_bound()) progress.raise_bound(*least);
    }

    std::list<Node> nodes_;
    std::multiset<Int> bounds_;
    /// The nodes that threads are working on. The order knows all the others.
    std::vector<NodeOrder::Reference> selected_;
    std::unique_ptr<NodeOrder> order_;
    ProofSink* proof_;
    Monitor& monitor_;
    Int iterations_ = 0;
    Int examined_ = 0;
    double share_done_ = 1;
    double pause_at_ = 0;
    bool paused_ = false;
    std::atomic<bool> starved_{false};
    mutable std::mutex mutex_;
};

}  // namespace ibmcpp::tree
