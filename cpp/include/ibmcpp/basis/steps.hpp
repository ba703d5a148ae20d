// The proof steps of the Integral Basis Method. docs/proofs-basis.md specifies them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "ibmcpp/basis/columns.hpp"
#include "ibmcpp/basis/notes.hpp"
#include "ibmcpp/support/proof.hpp"

namespace ibmcpp::basis {

/// A valid row and the reason for it: a sum of stored rows, divided and rounded down.
struct DerivedRow {
    Row row;
    Vector multipliers;
    Int divisor = 1;
};

/// Writes steps to a sink, or nowhere. The step that opens a tableau is the caller's to write.
class Steps {
   public:
    explicit Steps(ProofSink* sink) : sink_(sink) {}

    [[nodiscard]] bool wanted() const { return sink_ != nullptr; }

    void add(const Column& column) {
        if (!wanted()) return;
        if (entries_.size() + column.entries.size() > longest_array) flush();
        lengths_.push_back(column.entries.size());
        entries_.insert(entries_.end(), column.entries.begin(), column.entries.end());
    }

    void reduce(Id v, const Sum& sum) {
        if (!wanted()) return;
        flush();
        emit(Step(reduce_rule).add({v}).add(indices(sum)).add(values(sum)));
    }

    void repair(Id v, const DerivedRow& row, const Notes& notes) {
        if (!wanted()) return;
        flush();
        const View terms = row.multipliers;
        emit(Step(repair_rule).add({v, row.divisor}).add(indices(terms)).add(values(terms)));
        write(notes);
    }

    void complete(Id v, const Notes& notes) {
        if (!wanted()) return;
        flush();
        emit(Step(complete_rule).add({v}));
        write(notes);
    }

    /// Heads share a step until it is flushed, so none of them may have entered S since then.
    void balance(Id head, Index row, std::span<const Int> potentials) {
        if (!wanted()) return;
        if (potentials_.size() + potentials.size() > most_potentials) flush();
        heads_.push_back(head);
        rows_.push_back(row);
        potentials_.insert(potentials_.end(), potentials.begin(), potentials.end());
    }

    /// Writes the columns that have been added, or the heads replaced, since the last step.
    void flush() {
        if (!heads_.empty()) emit(Step(balance_rule).add(heads_).add(rows_).add(potentials_));
        heads_.clear();
        rows_.clear();
        potentials_.clear();
        if (lengths_.empty()) return;
        emit(Step(add_rule).add(lengths_).add(indices(entries_)).add(values(entries_)));
        lengths_.clear();
        entries_.clear();
    }

   private:
    static constexpr std::uint8_t add_rule = 2;
    static constexpr std::uint8_t reduce_rule = 3;
    static constexpr std::uint8_t repair_rule = 4;
    static constexpr std::uint8_t complete_rule = 5;
    static constexpr std::uint8_t notes_rule = 6;
    static constexpr std::uint8_t balance_rule = 8;
    static constexpr std::size_t longest_array = std::size_t{1} << 12U;
    static constexpr std::size_t most_potentials = std::size_t{1} << 14U;
    // A checker that runs alongside is a few blocks behind, and a stopped run waits for it.
    static constexpr std::size_t block_bytes = std::size_t{1} << 13U;

    static std::vector<Int> indices(View v) { return project(v, &Entry::index); }
    static std::vector<Int> values(View v) { return project(v, &Entry::value); }

    template <class Field>
    static std::vector<Int> project(View v, Field field) {
        std::vector<Int> numbers(v.size());
        std::ranges::transform(v, numbers.begin(), field);
        return numbers;
    }

    void emit(const Step& step) {
        sink_->write(step);
        unsent_ += step.bytes().size();
        if (unsent_ < block_bytes) return;
        sink_->flush();
        unsent_ = 0;
    }

    void write(const Notes& notes) {
        for (auto first = notes.numbers().begin(); first != notes.numbers().end();) {
            const auto last =
                first + std::min<std::ptrdiff_t>(longest_array, notes.numbers().end() - first);
            emit(Step(notes_rule).add(std::vector<Int>(first, last)));
            first = last;
        }
    }

    ProofSink* sink_;
    std::vector<std::size_t> lengths_;
    Vector entries_;
    std::vector<Id> heads_;
    std::vector<Index> rows_;
    std::vector<Int> potentials_;
    std::size_t unsent_ = 0;
};

}  // namespace ibmcpp::basis
