// The long loops of a node, cut into pieces: idle threads share them, and a limit is heeded between
// them. All their time is booked here, by the caller's model of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <mutex>
#include <utility>

#include "ibmcpp/support/matrix.hpp"
#include "ibmcpp/support/parameters.hpp"
#include "ibmcpp/support/work_clock.hpp"

namespace ibmcpp {

/// The seconds that a vectorised loop needs to read or write one entry of a large matrix.
inline constexpr double per_entry = 2.5e-10;

/// For a loop that takes about this many passes over a lower triangle.
inline double seconds_for_passes(double passes, int rows) {
    return passes * per_entry * rows * rows / 2;
}

class Pieces {
   public:
    /// How the work is spread over a loop's indices.
    enum Shape : std::uint8_t { even, triangle };

    /// `pause` is called between pieces, on the node's own thread. It may throw to end the work.
    explicit Pieces(
        WorkClock& clock, std::function<void()> pause = [] {})
        : clock_(clock), pause_(std::move(pause)) {}

    /// Covers the indices below `count` with calls of `work(first, end)`, which take `seconds` in
    /// all. They may run on several threads at once, so they must not use this object.
    void run(int count, double seconds, const std::function<void(int, int)>& work,
             Shape shape = even) {
        const auto most = [count](double wanted) {
            return static_cast<int>(std::max(1.0, std::min<double>(wanted, count)));
        };
        const int hands =
            std::min(clock_.crew.hands(), most(seconds / parameter::shortest_piece()));
        const int rounds = most(std::ceil(seconds / (hands * parameter::longest_piece())));
        const auto border = [=](int piece) {
            const double part = static_cast<double>(piece) / (rounds * hands);
            return static_cast<int>(std::lround(count * (shape == even ? part : std::sqrt(part))));
        };
        for (int round = 0; round < rounds; ++round) {
            const auto do_piece = [&](int hand) {
                const int first = border(round * hands + hand);
                const int end = border(round * hands + hand + 1);
                if (first < end) work(first, end);
            };
            clock_.crew.share(hands, std::cref(do_piece));
            book(seconds / rounds);
        }
    }

    /// The same, with a call of `work(index)` for each index.
    template <class Work>
    void for_each(int count, double seconds, Work work, Shape shape = even) {
        const auto loop = [&work](int first, int end) {
            for (int index = first; index < end; ++index) work(index);
        };
        run(count, seconds, loop, shape);
    }

    /// Adds up the matrices that the pieces give. Loops that all cut a matrix by its rows leave
    /// each row in one thread's cache.
    Matrix<float> sum(int count, double seconds,
                      const std::function<Matrix<float>(int, int)>& work) {
        Matrix<float> total;
        std::mutex mutex;
        run(count, seconds, [&](int first, int end) {
            Matrix<float> part = work(first, end);
            const std::scoped_lock lock(mutex);
            if (total.rows() == 0)
                total = std::move(part);
            else
                std::ranges::transform(total.entries(), part.entries(), total[0], std::plus{});
        });
        return total;
    }

    /// As `Matrix::reshape`. The first touch of large new memory takes far longer than a pass over
    /// it, so it is made here, in pieces.
    void reshape(Matrix<float>& x, int rows, int columns) {
        constexpr double large = 8e6;
        constexpr double per_new_byte = 1e-9;
        const double bytes = 1.0 * sizeof(float) * rows * columns;
        const bool is_new = bytes > std::max(large, static_cast<double>(x.bytes()));
        if (is_new) x = {};
        x.reshape(rows, columns);
        if (is_new)
            run(rows, per_new_byte * bytes,
                [&x](int first, int end) { std::fill(x[first], x[end], 0.0F); });
    }

    /// The same, with every entry zero.
    void zero(Matrix<float>& x, int rows, int columns) {
        reshape(x, rows, columns);
        std::ranges::fill(x.entries(), 0.0F);
    }

    /// Counts work that was done in one piece.
    void book(double seconds) {
        clock_.book(seconds);
        pause();
    }

    /// Calls `pause` if enough has been booked since the last time.
    void pause() {
        if (clock_.seconds() < next_pause_) return;
        next_pause_ = clock_.seconds() + parameter::longest_piece() / 3;
        pause_();
    }

   private:
    WorkClock& clock_;
    std::function<void()> pause_;
    double next_pause_ = 0;
};

}  // namespace ibmcpp
