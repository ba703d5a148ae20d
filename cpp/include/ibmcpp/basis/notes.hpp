// What the proof says of each node of an enumeration, in order (docs/proofs-basis.md).
#pragma once

#include <initializer_list>
#include <limits>
#include <vector>

#include "ibmcpp/basis/columns.hpp"

namespace ibmcpp::basis {

class Notes {
   public:
    /// Unless they are `kept`, notes cost nothing.
    explicit Notes(bool kept = false) : kept_(kept) {}

    void branches() { add({0}); }
    void refuted(Index row) { add({-1, row}); }
    void turns_to(Index row) { add({-2, row}); }

    void reduced(const Sum& sum) {
        add({static_cast<Int>(sum.size())});
        for (const auto [id, count] : sum) add({id, count});
    }

    /// Holds the place of a solution, which has no id yet.
    void solves() { add({placeholder}); }

    /// Appends `other`, with the sum that `next_solution()` gives in each place that it holds.
    template <class Next>
    void append(const Notes& other, Pulse& pulse, Next next_solution) {
        for (const Int number : other.numbers_) {
            pulse();
            number == placeholder ? reduced(next_solution()) : add({number});
        }
    }

    [[nodiscard]] const std::vector<Int>& numbers() const { return numbers_; }

   private:
    static constexpr Int placeholder = std::numeric_limits<Int>::min();

    void add(std::initializer_list<Int> numbers) {
        if (kept_) numbers_.insert(numbers_.end(), numbers);
    }

    bool kept_;
    std::vector<Int> numbers_;
};

}  // namespace ibmcpp::basis
