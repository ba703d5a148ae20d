// The kernels of the bound. In integers they decide; in floats, `minima` only looks ahead.

#include "ibmcpp/tree/permutation/exact/cells.inc"      // NOLINT(readability-duplicate-include)
#include "ibmcpp/tree/permutation/exact/residuals.inc"  // NOLINT(readability-duplicate-include)

/// For each ik, `slack` gets the sum of the row minima and then the column minima of r(ik,·) over
/// allowed pairs, and `spent` the sum of its potentials. Every line must have two allowed
/// assignments, so that no minimum is over nothing.
struct Minima {
    template <class T>
    struct Rows {
        template <class Own, class Partners>
        [[gnu::always_inline]] void take(const Own& own, const Partners& partners) {
            constexpr int count = std::extent_v<decltype(partners.j)>;
            const int m = own.frame.m;
            const Incoming<T, count> incoming(own.frame, own.i, partners.j, own.frame.barred);
            Vector<T> r[max_lane_size][count];
            Vector<T> low[count];
            for (int c = 0; c < count; ++c) low[c] = splat(-Frame<T>::barrier);
            for (int l = 0; l < m; ++l)
#pragma GCC unroll 4
                for (int c = 0; c < count; ++c) {
                    r[l][c] = own.residual(partners, c, l) - incoming.u[c][l];
                    low[c] = lesser(low[c], r[l][c]);
                }
            for (int l = 0; l < m; ++l)
#pragma GCC unroll 4
                for (int c = 0; c < count; ++c) column[l] = lesser(column[l], r[l][c] - low[c]);
            for (int c = 0; c < count; ++c) {
                const Vector<T> u = load(own.frame.U(own.i, partners.j[c]) + own.k);
                slack += low[c] - u;
                spent += u;
            }
        }

        Vector<T> slack{};
        Vector<T> spent{};
        Vector<T> column[max_lane_size];
    };

    template <Pairs pairs, class T>
    static void run(const Frame<T>& frame, Matrix<T>& slack, Matrix<T>& spent) {
        for (int i = frame.first; i < frame.end; ++i)
            for (int k = 0; k < frame.m; k += lanes<T>) {
                Rows<T> rows;
                for (int l = 0; l < frame.m; ++l) rows.column[l] = splat(-Frame<T>::barrier);
                Lanes<T, pairs>(frame, i, k).visit(rows);
                const auto location = lane_numbers<T>(k, EachLane<T>{});
                for (int l = 0; l < frame.m; ++l) {
                    const auto counts = (location != l) & (location < frame.m);
                    rows.slack += counts ? rows.column[l] : Vector<T>{};
                    rows.spent += counts ? load(frame.V(i, l) + k) : Vector<T>{};
                }
                store(slack[i] + k, rows.slack);
                store(spent[i] + k, rows.spent);
            }
    }
};

template <class T>
inline void minima(const Frame<T>& frame, Matrix<T>& slack, Matrix<T>& spent) {
    slack.assign(frame.m, frame.width);
    spent.assign(frame.m, frame.width);
    specialised<Minima>(frame, slack, spent);
}

/// The greatest potential in size, barriers aside.
inline float largest(const Frame<float>& frame) {
    // Compared by their bits, sizes keep their order, and a NaN is greater than any of them.
    Ints most{};
    for (int i = 0; i < frame.m; ++i)
        for (int k = 0; k < frame.width; k += lanes<float>) {
            const Ints location = lane_numbers<float>(k, EachLane<float>{});
            for (int j = 0; j < frame.m; ++j) {
                const auto u = reinterpret_cast<Ints>(load(frame.U(i, j) + k)) & INT32_MAX;
                const auto v = reinterpret_cast<Ints>(load(frame.V(i, j) + k)) & INT32_MAX;
                most = greater(most, location == j ? u : greater(u, v));
            }
        }
    std::int32_t bits = 0;
    for (int lane = 0; lane < lanes<float>; ++lane) bits = std::max<std::int32_t>(bits, most[lane]);
    return std::bit_cast<float>(bits);
}

/// Fills a frame of the same shape with the potentials times `scale`, rounded.
template <class T>
inline void round(const Frame<float>& from, float scale, Frame<T>& to) {
    using Rounded [[gnu::vector_size(lanes<float> * sizeof(T))]] = T;
    const auto convert = [scale](const float* source, T* target, int skipped_lane, int k) {
        const Ints location = lane_numbers<float>(k, EachLane<float>{});
        const Floats x = location == skipped_lane ? Floats{} : load(source + k) * scale;
        const auto rounded = __builtin_convertvector(x < 0 ? x - 0.5F : x + 0.5F, Rounded);
        __builtin_memcpy(target + k, &rounded, sizeof rounded);
    };
    for (int i = 0; i < from.m; ++i) {
        for (int j = 0; j < from.m; ++j) {
            for (int k = 0; k < from.width; k += lanes<float>) {
                convert(from.U(i, j), to.U(i, j), -1, k);
                convert(from.V(i, j), to.V(i, j), j, k);
            }
            to.V(i, j)[j] = Frame<T>::barrier;
        }
        std::fill(to.V(i, from.m), to.V(i + 1, 0), T{});
        turn(to, i);
    }
}

inline constexpr BoundKernels bound_table{
    lanes<float>,
    largest,
    {round<std::int32_t>, minima<std::int32_t>},
    {round<Int>, minima<Int>},
    cell_minima<Int>,
};
