// An old proof as hints for a problem whose numbers have changed.
//
// Each node of the old proof suggests its potentials and its line. They are proposals like any
// other, decided afresh in integers, so a wrong proof can cost only time.
#pragma once

#include <atomic>
#include <map>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "ibmcpp/support/proof_reader.hpp"
#include "ibmcpp/tree/exact/steps.hpp"

namespace ibmcpp::tree {

struct Hint {
    /// 0 if the node has no potentials. Else they fit its size.
    Int scale = 0;
    StoredArray u;
    StoredArray v;
    /// In the problem's indices, and not known to be free.
    std::optional<Line> line;
    std::atomic<Int>* kept = nullptr;

    /// Notes that its line, or its potentials, went into the new proof unchanged.
    void count_as_kept() const { ++*kept; }
};

class Hints {
   public:
    explicit Hints(int n) : n_(n) {}

    /// Notes a block of steps, which must outlive this object. Skips what makes no sense.
    void add(std::string_view block) {
        while (const auto step = StoredStep::take(block)) {
            ++steps_;
            in_a_part_ = step->rule == part_rule || (in_a_part_ && step->rule != end_of_part_rule);
            if (in_a_part_ || std::exchange(in_a_probe_, step->rule == probe_rule)) continue;
            const auto& arrays = step->arrays;
            const std::optional<Path> path = arrays.empty() ? std::nullopt : path_of(arrays[0]);
            if (!path) continue;
            if ((step->rule == split_rule || step->rule == orbits_rule) && arrays.size() > 1)
                note_line(*path, arrays[1]);
            if (step->rule == bound_rule && arrays.size() == 8 && arrays[7].size() == 0)
                note_potentials(*path, arrays[4], arrays[5], arrays[6]);
        }
    }

    [[nodiscard]] const Hint* find(const Path& path) const {
        const auto found = hints_.find(path);
        return found == hints_.end() ? nullptr : &found->second;
    }

    [[nodiscard]] Int steps() const { return steps_; }

    /// The old steps that went into the new proof with the same line or the same potentials.
    std::atomic<Int> kept{0};

   private:
    Hint& hint_for(const Path& path) {
        Hint& hint = hints_[path];
        hint.kept = &kept;
        return hint;
    }

    std::optional<Path> path_of(const StoredArray& name) {
        if (name.size() % 2 != 0 || name.size() >= 2 * static_cast<std::size_t>(n_))
            return std::nullopt;
        name.read(numbers_);
        Path path;
        for (std::size_t place = 0; place < numbers_.size(); place += 2)
            path.push_back(
                {static_cast<int>(numbers_[place]), static_cast<int>(numbers_[place + 1])});
        return path;
    }

    void note_line(const Path& path, const StoredArray& line) {
        if (line.size() != 2) return;
        line.read(numbers_);
        const Side side = numbers_[0] == 0 ? Side::facility : Side::location;
        hint_for(path).line = Line{side, static_cast<int>(numbers_[1])};
    }

    void note_potentials(const Path& path, const StoredArray& scale, const StoredArray& u,
                         const StoredArray& v) {
        const std::size_t m = n_ - path.size();
        if (scale.size() != 1 || u.size() != m * m * m || v.size() != u.size()) return;
        scale.read(numbers_);
        Hint& hint = hint_for(path);
        hint.scale = std::max<Int>(numbers_[0], 0);
        hint.u = u;
        hint.v = v;
    }

    int n_;
    Int steps_ = 0;
    /// The steps of a part are about another problem, and the one that ends a probe another node.
    bool in_a_part_ = false;
    bool in_a_probe_ = false;
    std::map<Path, Hint> hints_;
    std::vector<Int> numbers_;
};

}  // namespace ibmcpp::tree
