// The numbers that steer the search. None of them can change a verdict.
//
// Each is declared beside the code that it steers. To try other values without a build, set the
// environment variable IBMCPP_TUNE to a list such as "assignment.cooling=0.7,dives.count=4". Every
// search reads it when it is made. `python bench/tuning.py` prints the whole table.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ibmcpp {

class Tunable {
   public:
    Tunable(std::string_view key, double usual_value, std::string_view explanation)
        : name(key), usual(usual_value), meaning(explanation), value_(usual_value) {
        all().push_back(this);
    }

    /// In the order of their declarations, since a meaning may refer to the one before it.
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
            if (!(number >> value) || !number.eof() || value < 0 || value > 1e9)
                throw std::invalid_argument("IBMCPP_TUNE: " + item + " needs a number, 0 to 1e9");
        }
        for (Tunable* each : all())
            each->value_ = wanted.contains(each) ? wanted[each] : each->usual;
    }

    const std::string_view name;
    const double usual;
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

}  // namespace ibmcpp
