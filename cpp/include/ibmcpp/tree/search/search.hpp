// Branch and bound on every thread, for either kind of problem. A `Kind` names its problem, its
// prover, its relaxations and its heuristics, as permutation/kind.hpp does.
#pragma once

#include <deque>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ibmcpp/linalg/linear_algebra.hpp"
#include "ibmcpp/parallel.hpp"
#include "ibmcpp/tree/exact/set_up.hpp"
#include "ibmcpp/tree/lifted/numerics.hpp"
#include "ibmcpp/tree/search/order.hpp"
#include "ibmcpp/tree/search/threads.hpp"

namespace ibmcpp::tree {

template <class Kind>
struct BasicSettings {
    using Heuristic = BasicHeuristic<typename Kind::Problem>;

    /// Solutions that are known.
    std::vector<Solution> starts{};
    /// End at the first solution that costs less than this.
    Int to_beat = no_bound;
    /// Ignore solutions that cost this or more.
    Int cutoff = std::numeric_limits<Int>::max();
    /// The open nodes to go on from. By default the search starts at the root.
    std::optional<std::vector<Node>> nodes{};
    Use semidefinite = Use::never;
    /// Needed unless `semidefinite` is `never`. Any thread may call it.
    std::function<Lapack()> lapack{};
    /// Does the arithmetic of a permutation's root, if it is given.
    Device device{};
    Hints* hints = nullptr;
    ProofSink* proof = nullptr;
    /// For the heuristic.
    std::uint64_t seed = 0;
    /// The upgrades that passed their trial in an earlier part of this search.
    std::vector<std::string> chosen{};
    /// How far each relaxation had come at the root. If this is given, `bookmarks` goes on from it.
    std::optional<std::map<std::string, std::string>> bookmarks{};

    // Each of these replaces the usual one if it is given.
    std::vector<BasicCandidate<typename Kind::Prover>> relaxations{};
    std::function<std::unique_ptr<Heuristic>(const typename Heuristic::Setup&)> heuristic{};
    std::function<std::unique_ptr<NodeOrder>()> order{};
};

template <class Kind>
class BasicSearch {
    using Prover = typename Kind::Prover;
    using Candidate = BasicCandidate<Prover>;
    using Thread = SearchThread<Kind>;

   public:
    using Settings = BasicSettings<Kind>;

    BasicSearch(typename Kind::Problem qap, Monitor& monitor, Settings settings = {},
                SetUp set_up = SetUp())
        : shared_((Tunable::read_environment(), std::move(qap)), settings.cutoff, monitor, set_up),
          ladder_(candidates(settings), shared_.qap.facilities()),
          confident_(settings.to_beat != no_bound || settings.hints != nullptr),
          open_(first_nodes(settings), settings.proof, monitor,
                settings.order ? settings.order() : std::make_unique<BestFirst>(monitor.bytes())),
          heuristic_((settings.heuristic ? settings.heuristic : Kind::heuristic)(
              {shared_.qap, shared_.incumbent, monitor, shared_.simd, settings.to_beat,
               settings.seed})),
          team_{shared_, ladder_, open_, *heuristic_, settings.to_beat} {
        shared_.suggest = [this](const Solution& p) { heuristic_->suggest(p); };
        if (settings.bookmarks)
            for (const Candidate& each : ladder_.candidates)
                ladder_.bookmarks.emplace_back(std::move((*settings.bookmarks)[each.name]));
        for (int number = 0; number < monitor.threads(); ++number)
            threads_.emplace_back(team_, number, settings.hints, settings.proof != nullptr,
                                  settings.seed);
    }

    /// Runs to the end or to a limit, and shares the time with the heuristic.
    void solve() { solve_for(std::numeric_limits<double>::infinity()); }

    /// The same, but it begins no node after about `seconds`.
    void solve_for(double seconds) {
        if (!active()) return;
        const double root_seconds = threads_.front().worker.seconds_at_the_root();
        team_.guess = root_seconds * Kind::guess_nodes(shared_.qap);
        work(seconds, TimeShare(shared_.qap, root_seconds, confident_));
    }

    /// Runs the heuristic on each thread, for about as long as that many exchanges take.
    void improve(Int moves) {
        const double seconds =
            2e-9 * static_cast<double>(moves) * shared_.qap.facilities() * shared_.qap.locations();
        if (active()) on_each([=](Thread& thread) { thread.run_heuristic(seconds); });
    }

    /// Works on nodes for about `seconds`: on at least one, and none is left half done.
    void run(double seconds) {
        if (active()) work(seconds, std::nullopt);
    }

    /// Whether no node is open: then no solution costs less than `solution()`, or there is none.
    [[nodiscard]] bool finished() const { return !open_.tally().bound; }
    /// Whether it has more to do, and no reason to end.
    bool active() { return !finished() && !team_.must_end(); }
    [[nodiscard]] Solution solution() const { return shared_.incumbent.solution(); }
    [[nodiscard]] const OpenNodes& open_nodes() const { return open_; }

    /// The upgrades that have run, and were asked for or passed their trial.
    [[nodiscard]] std::vector<std::string> chosen() const {
        std::vector<std::string> names;
        for (std::size_t place = 0; place < ladder_.candidates.size(); ++place)
            if (ladder_.records[place].chosen() && ladder_.records[place].has_run)
                names.push_back(ladder_.candidates[place].name);
        return names;
    }

    /// How far each relaxation has come at the root, for `Settings::bookmarks`. Any thread may ask.
    [[nodiscard]] std::map<std::string, std::shared_ptr<const std::string>> bookmarks() const {
        std::map<std::string, std::shared_ptr<const std::string>> written;
        for (std::size_t place = 0; place < ladder_.bookmarks.size(); ++place)
            if (auto bytes = ladder_.bookmarks[place].bytes(); !bytes->empty())
                written[ladder_.candidates[place].name] = std::move(bytes);
        return written;
    }

    /// No thread may be at work.
    [[nodiscard]] Statistics statistics() const {
        Statistics total;
        for (const Thread& thread : threads_)
            for (const auto& [name, effort] : thread.worker.statistics())
                if (effort.seconds > 0) total[name] += effort;
        return total;
    }

   private:
    template <class Work>
    void on_each(Work work) {
        std::atomic<int> next{0};
        on_each_thread(shared_.monitor.threads(), [&] { work(threads_[next++]); });
    }

    void work(double seconds, std::optional<TimeShare> share) {
        open_.resume(seconds);
        on_each([&](Thread& thread) { thread.work(share); });
    }

    static std::vector<Candidate> candidates(const Settings& settings) {
        std::vector<Candidate> list =
            settings.relaxations.empty()
                ? Kind::relaxations(settings.semidefinite, settings.lapack, settings.device)
                : settings.relaxations;
        for (Candidate& each : list)
            if (each.upgrade == Use::on_trial && std::ranges::count(settings.chosen, each.name) > 0)
                each.upgrade = Use::always;
        return list;
    }

    std::vector<Node> first_nodes(Settings& settings) {
        for (const Solution& start : settings.starts) {
            shared_.qap.require_solution(start);
            shared_.incumbent.offer(start);
        }
        std::vector<Node> nodes = settings.nodes ? std::move(*settings.nodes) : root(settings);
        reunite_siblings(nodes, ladder_.candidates.size());
        for (const Node& node : nodes) ladder_.forecast.expect(node);
        return nodes;
    }

    /// The root gets a quick bound at once, so that even a run with no time has a solution and a
    /// bound.
    std::vector<Node> root(const Settings& settings) {
        Prover prover(shared_, settings.proof != nullptr);
        prover.begin(Node::root_of(shared_.qap));
        prover.bound_quickly();
        Replacement replacement = prover.finish();
        if (settings.proof) settings.proof->write(replacement.steps);
        return std::move(replacement.nodes);
    }

    typename Prover::Shared shared_;
    Ladder<Prover> ladder_;
    /// Whether there is a solution that may well be the best.
    bool confident_;
    OpenNodes open_;
    std::unique_ptr<typename Settings::Heuristic> heuristic_;
    Team<Kind> team_;
    std::deque<Thread> threads_;
};

}  // namespace ibmcpp::tree
