// The one table of the numbers that steer the search. None of them can change a verdict.
//
// To try other values without a build, set the environment variable IBMCPP_TUNE to a list such as
// "stopping.growth=2,choice.margin=1". Every search reads it when it is made. bench/tuning.py
// compares two such settings.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ibmcpp {

class Tunable {
   public:
    Tunable(std::string_view key, double usual_value, double low, double high,
            std::string_view explanation)
        : name(key),
          usual(usual_value),
          least(low),
          most(high),
          meaning(explanation),
          value_(usual_value) {
        all().push_back(this);
    }

    static std::vector<Tunable*>& all() {
        static std::vector<Tunable*> declared;
        return declared;
    }

    /// Gives each parameter its value in IBMCPP_TUNE, or else its usual one.
    static void read_environment() {
        const char* setting = std::getenv("IBMCPP_TUNE");
        std::map<const Tunable*, double> wanted;
        std::istringstream list(setting != nullptr ? setting : "");
        for (std::string item; std::getline(list, item, ',');) {
            const std::size_t equals = item.find('=');
            const auto named = std::ranges::find(all(), item.substr(0, equals), &Tunable::name);
            if (named == all().end())
                throw std::invalid_argument("IBMCPP_TUNE: " + item + " names no parameter");
            std::istringstream number(equals == std::string::npos ? "" : item.substr(equals + 1));
            double& value = wanted[*named];
            const auto [least, most] = std::pair((*named)->least, (*named)->most);
            if (number >> value && number.eof() && value >= least && value <= most) continue;
            std::ostringstream message;
            message << "IBMCPP_TUNE: " << item << " needs a number from " << least << " to "
                    << most;
            throw std::invalid_argument(message.str());
        }
        for (Tunable* each : all())
            each->value_ = wanted.contains(each) ? wanted[each] : each->usual;
    }

    const std::string_view name;
    const double usual, least, most;
    const std::string_view meaning;

   protected:
    std::atomic<double> value_;
};

/// Calling it gives its value.
template <class T>
struct Parameter : Tunable {
    using Tunable::Tunable;
    T operator()() const { return static_cast<T>(value_.load(std::memory_order_relaxed)); }
};

/// Each has its name, its usual value, its least and its greatest, and its meaning.
namespace parameter {
// clang-format off
inline Parameter<double> head_start{"heuristic.head_start", 8, 0, 1e3, "The heuristic runs first, for as long as this many bounds of the root's size."};
inline Parameter<double> trickle{"heuristic.share", 0.02, 0, 10, "It always gets this part of the tree's time."};
inline Parameter<double> heuristic_patience{"heuristic.patience", 3, 0, 1e3, "It gets as much as the tree, until its time is this multiple of what its last success took."};
inline Parameter<double> out_of_reach{"heuristic.out_of_reach", 100, 0, 1e9, "It gets more if the proof would take this multiple of the time that is left."};
inline Parameter<double> neighbourhoods{"heuristic.neighbourhoods", 0.2, 0, 0.9, "With sparse flows, this part of the tree's time goes to neighbourhoods of the incumbent."};
inline Parameter<double> rounding{"heuristic.rounding", 0.25, 0, 0.9, "Where both matrices are sparse, this part of the tree's first seconds goes to rounding the stars."};
inline Parameter<int> smallest_upgrade{"choice.smallest", 13, 2, 1e3, "A node with fewer free facilities gets no upgrade."};
inline Parameter<double> trial_nodes{"choice.trial_nodes", 40, 0, 1e9, "An upgrade is tried once a subtree would take as long as this many of its nodes."};
inline Parameter<double> margin{"choice.margin", 1.3, 0, 1e9, "It passes its trial if it is expected to be this many times faster."};
inline Parameter<double> proof_cost{"choice.proof_cost", 2.5, 1, 1e9, "If a proof is written, a base relaxation counts this many times, since its steps take longer to check than to find."};
inline Parameter<double> plunging{"branching.plunging", 0.1, 0, 10, "This many nodes go to plunges for each one that is taken by its bound."};
inline Parameter<double> orbit_power{"branching.orbit_power", 0.25, 0, 2, "A line's work is divided by this power of the size of its orbit, whose other lines gain too."};
inline Parameter<double> mask_power{"branching.mask_power", 0.6, 0, 2, "A child's work falls as this power of the part of the solutions that its mask has left."};
inline Parameter<float> weight_power{"branching.weight_power", 0.25, 0, 4, "A semidefinite child's work grows as this power of its weight in Y, or a higher one if there are few cells."};
inline Parameter<float> square_power{"branching.square_power", 0.9, 0, 4, "It falls as this power of the square of its row in W."};
inline Parameter<double> probe_rise{"branching.probe_rise", 0.19, 0, 1e9, "A semidefinite probe is expected to rise by this many β for each factor e below a weight of 1."};
inline Parameter<double> ascent_probe_rise{"branching.ascent_probe_rise", 2.2, 0, 1e9, "The same for potentials, in levels of the tree."};
inline Parameter<int> first_look{"stopping.first_look", 30, 2, 1e3, "A cold start of the splitting is first evaluated after this many iterations."};
inline Parameter<double> child_cost{"stopping.child_cost", 1, 0, 1e9, "Children count as this multiple of what they usually cost."};
inline Parameter<double> cold_cost{"stopping.cold_cost", 4, 1, 1e3, "Those of a cold start count this many times if it expects to close its gap, since they could not make up for what it leaves."};
inline Parameter<double> root_cost{"stopping.root_cost", 8, 1, 1e3, "Those of a large root count this many times, since a whole tree inherits its dual."};
inline Parameter<double> stopping_growth{"stopping.growth", 1.3, 0, 4, "A subtree's cost grows as this power of the gap."};
inline Parameter<double> stopping_rate{"stopping.rate", 0.7, 0.1, 2, "What a bound has left to gain falls as this power of the iterations."};
inline Parameter<double> stopping_precision{"stopping.precision", 0.03, 0, 1, "A climb ends once it expects to close less than this part of its gap."};
inline Parameter<double> grace{"stopping.grace", 0.12, 0, 1e9, "A node may go on for this many seconds after a stop, to certify its bound."};
inline Parameter<double> reserve{"stopping.reserve", 1.5, 0, 1e9, "Before a time limit, a root sets aside this multiple of what it expects that to take."};
inline Parameter<int> largest_lifted{"splitting.largest", 48, 0, 64, "The most free facilities of the full relaxation in a tree. A larger root gets the confined one."};
inline Parameter<int> largest_root{"splitting.largest_root", 160, 0, 160, "The most free facilities of the confined relaxation, which its rule limits."};
inline Parameter<float> step{"splitting.step", 1.9, 0.1, 2, "Its step. 2 is Peaceman-Rachford's, and 1 is Douglas-Rachford's."};
inline Parameter<float> momentum{"splitting.momentum", 0.5, 0, 4, "The strength of its momentum. From 1 on it diverges."};
inline Parameter<double> setback{"splitting.setback", 0.02, 0, 1e9, "It takes shorter steps once its bound falls by this part of the gap."};
inline Parameter<double> gap_penalty{"splitting.gap_penalty", 2, 0, 1e9, "A child's β is at most this multiple of its parent's gap."};
inline Parameter<float> conditioning{"splitting.conditioning", 0.45, 0, 1e9, "How far a child's Y starts towards its parent's Y conditioned on the new assignment."};
inline Parameter<int> widest{"splitting.widest", 512, 2, 1e4, "The most columns of W that are decomposed together."};
inline Parameter<int> short_products{"splitting.short_products", 60, 1, 1e9, "A product is made in 16-bit integers if each of its sizes is at least this."};
inline Parameter<double> ascent_cold_heat{"assignment.cold_heat", 2, 0, 1e3, "The temperature of a cold start, in gaps per m²."};
inline Parameter<double> ascent_warm_heat{"assignment.warm_heat", 1.6, 0, 1e3, "A child starts between its parent's temperature and this many expected gaps per m²."};
inline Parameter<double> ascent_heat{"assignment.heat", 1.2, 0, 1e3, "Each round cools towards this many gaps per m²."};
inline Parameter<int> ascent_first_sweeps{"assignment.first_sweeps", 3, 0, 100, "The sweeps before the bound is first evaluated."};
inline Parameter<int> ascent_sweeps{"assignment.sweeps", 5, 0, 100, "The sweeps of each later round."};
inline Parameter<double> ascent_cooling_gain{"assignment.cooling_gain", 0.27, 0, 10, "What cooling is expected to add to the bound, in temperatures times m²."};
inline Parameter<double> ascent_patience{"assignment.patience", 2.5, 0, 100, "More sweeps are expected to add this multiple of the last round's gain."};
inline Parameter<double> star_density{"star.density", 0.2, 0, 1, "A single product gets stars if at most this part of its pairs have a flow."};
inline Parameter<double> star_warm_heat{"star.warm_heat", 1.5, 0, 1e3, "The temperature of a warm start, in expected gaps per arc."};
inline Parameter<int> star_sweeps{"star.sweeps", 11, 0, 1e3, "The sweeps of each round after the first."};
inline Parameter<int> star_cold_sweeps{"star.cold_sweeps", 25, 0, 1e3, "The sweeps of every round after a cold start."};
inline Parameter<double> star_patience{"star.patience", 5, 0, 100, "More sweeps are expected to add this multiple of the last round's gain."};
inline Parameter<double> layer_most_classes{"layers.most_classes", 0.75, 0, 1, "Layers are of use if they have at most this many classes for each location."};
inline Parameter<int> layer_twins_up_to{"layers.twins_up_to", 44, 0, 1e3, "Up to this size only twins make layers. Others are weaker than the full relaxation."};
inline Parameter<double> layer_weakness{"layers.weakness", 1.7, 0, 10, "Several layers are weaker than one, so their classes count this many times."};
inline Parameter<int> smallest_spectral{"spectral.smallest", 51, 0, 1e3, "A root with fewer facilities gets no spectral bound."};
inline Parameter<double> shortest_piece{"pieces.shortest", 1e-5, 1e-12, 1, "A piece of a loop of fewer seconds than this is not worth another thread."};
inline Parameter<double> longest_piece{"pieces.longest", 0.03, 1e-6, 1, "A piece takes this many seconds at most, since it cannot be interrupted."};
// clang-format on
}  // namespace parameter

}  // namespace ibmcpp
