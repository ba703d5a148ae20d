// The O(m⁴) loops, written once over vectors of `vector_bytes`.
//
// kernels.hpp includes this file once for each instruction set, inside a namespace that supplies
// `vector_bytes` and a float `lesser` and `greater`. Lanes run over the location k of one facility
// i, so no inner loop needs a horizontal operation.

template <class T>
struct VectorOf {
    typedef T type __attribute__((vector_size(vector_bytes)));
};
template <class T>
using Vector = typename VectorOf<T>::type;
template <class T>
inline constexpr int lanes = vector_bytes / sizeof(T);

using Floats = Vector<float>;
using Ints = Vector<std::int32_t>;

template <class T>
inline Vector<T> load(const T* from) {
    Vector<T> x;
    __builtin_memcpy(&x, from, sizeof x);
    return x;
}

template <class T>
inline void store(T* to, Vector<T> x) {
    typedef T Aligned __attribute__((vector_size(vector_bytes)));
    *reinterpret_cast<Aligned*>(to) = x;
}

template <class T>
inline Vector<T> splat(T x) {
    return x - Vector<T>{};
}

template <class V>
inline V lesser(V x, V y) {
    return x < y ? x : y;
}

template <class T, int... lane>
inline auto lane_numbers(int first, std::integer_sequence<int, lane...> /*lanes*/) {
    return Vector<std::conditional_t<sizeof(T) == 4, std::int32_t, Int>>{lane...} + first;
}

template <class T>
using EachLane = std::make_integer_sequence<int, lanes<T>>;

/// The lanes of the lower or the upper halves of x and y, taken in turn.
template <int half, class V, int... lane>
inline V interleave(V x, V y, std::integer_sequence<int, lane...> /*lanes*/) {
    constexpr int count = sizeof...(lane);
#ifdef __clang__
    return __builtin_shufflevector(x, y, (half * count / 2 + lane / 2 + lane % 2 * count)...);
#else
    return __builtin_shuffle(x, y,
                             decltype(x < y){half * count / 2 + lane / 2 + lane % 2 * count...});
#endif
}

/// Folds all lanes with `combine`, and leaves the result in each.
template <class Combine>
inline Floats across(Floats x, Combine combine) {
#pragma GCC unroll 4
    for (int span = 1; span < lanes<float>; span *= 2)
        x = combine(interleave<0>(x, x, EachLane<float>{}), interleave<1>(x, x, EachLane<float>{}));
    return x;
}

struct Sum {
    Floats operator()(Floats x, Floats y) const { return x + y; }
};
struct Greatest {
    Floats operator()(Floats x, Floats y) const { return greater(x, y); }
};

// The bits of a float are a piecewise-linear logarithm of it, and that is all the search needs.
inline constexpr float bits_per_octave = 1 << 23;
inline constexpr float bits_of_one = 127 * bits_per_octave;
/// Powers are kept within 2^±56, so that the product of two is still a normal number.
inline constexpr float octaves = 56;

inline Floats from_bits(Floats bits) {
    bits = greater(bits, splat(bits_of_one - octaves * bits_per_octave));
    bits = lesser(bits, splat(bits_of_one + octaves * bits_per_octave));
    return reinterpret_cast<Floats>(__builtin_convertvector(bits, Ints));
}

inline Floats exp2(Floats x) {
    return from_bits(x * bits_per_octave + bits_of_one);
}

inline Floats log2(Floats x) {
    return __builtin_convertvector(reinterpret_cast<Ints>(x), Floats) * (1 / bits_per_octave) - 127;
}

/// Brings facility i's block of `v_turned` up to date.
template <class T>
inline void turn(Frame<T>& frame, int i) {
    constexpr int count = lanes<T>;
    const int width = frame.width;
    const T* from = frame.v[i * width];
    T* to = frame.v_turned[i * width];
    for (int top = 0; top < width; top += count)
        for (int left = 0; left < width; left += count) {
            Vector<T> rows[count];
#pragma GCC unroll 16
            for (int r = 0; r < count; ++r) rows[r] = load(from + (top + r) * width + left);
#pragma GCC unroll 4
            for (int span = 1; span < count; span *= 2) {
                Vector<T> next[count];
#pragma GCC unroll 8
                for (int r = 0; r < count / 2; ++r) {
                    next[2 * r] = interleave<0>(rows[r], rows[r + count / 2], EachLane<T>{});
                    next[2 * r + 1] = interleave<1>(rows[r], rows[r + count / 2], EachLane<T>{});
                }
#pragma GCC unroll 16
                for (int r = 0; r < count; ++r) rows[r] = next[r];
            }
#pragma GCC unroll 16
            for (int r = 0; r < count; ++r) store(to + (left + r) * width + top, rows[r]);
        }
}

inline void turn_all(Frame<float>& frame) {
    for (int i = 0; i < frame.m; ++i) turn(frame, i);
}

/// Facility i at the locations from `k` on, one to a lane.
template <class T, Pairs pairs>
struct Lanes {
    /// The pairs with a few other facilities j, taken together to share the loads that depend on l.
    template <int count>
    struct Partners {
        Partners(const Lanes& own, int first) {
            const Frame<T>& frame = own.frame;
#pragma GCC unroll 4
            for (int c = 0; c < count; ++c) {
                j[c] = first + c + (first + c >= own.i ? 1 : 0);
                forward[c] = splat(frame.a[own.i][j[c]]);
                backward[c] = splat(frame.a[j[c]][own.i]);
                v[c] = frame.v_turned[j[c] * frame.width] + own.k;
                if constexpr (pairs == Pairs::table)
                    q[c] = frame.table[(own.i * frame.m + j[c]) * frame.m] + own.k;
            }
        }

        int j[count];
        Vector<T> forward[count];
        Vector<T> backward[count];
        const T* v[count];
        const T* q[count];
    };

    Lanes(const Frame<T>& numbers, int facility, int first_lane)
        : frame(numbers),
          i(facility),
          k(first_lane),
          width(frame.width),
          b(frame.b[0] + k),
          b_mirror(frame.b_mirror[0] + k),
          v(frame.V(i, 0) + k) {}

    /// r(ik,jl) + U[ik][j] + U[jl][i], for the partner c.
    template <int count>
    Vector<T> residual(const Partners<count>& partners, int c, std::ptrdiff_t l) const {
        const std::ptrdiff_t row = l * width;
        Vector<T> r = -load(v + row);
        if constexpr (pairs == Pairs::table)
            r += load(partners.q[c] + row);
        else
            r += partners.forward[c] * load(b + row);
        if constexpr (pairs == Pairs::two_products)
            r += partners.backward[c] * load(b_mirror + row);
        return r - load(partners.v[c] + row);
    }

    /// Calls `work.take(*this, partners)` until every other facility has been a partner.
    template <class Work>
    void visit(Work& work) const {
        int first = 0;
        for (; first + group <= frame.m - 1; first += group)
            work.take(*this, Partners<group>(*this, first));
        if (first + 2 <= frame.m - 1) work.take(*this, Partners<2>(*this, first));
        if (frame.m % 2 == 0) work.take(*this, Partners<1>(*this, frame.m - 2));
    }

    static constexpr int group = 4;
    const Frame<T>& frame;
    int i;
    int k;
    std::ptrdiff_t width;
    const T* b;
    const T* b_mirror;
    const T* v;
};

/// U[jl][i] + extra[j][l], for some facilities j and all l.
template <class T, int count>
struct Incoming {
    Incoming(const Frame<T>& frame, int i, const int (&j)[count], const Matrix<T>& extra) {
#pragma GCC unroll 4
        for (int c = 0; c < count; ++c)
            for (int l = 0; l < frame.m; l += lanes<T>)
                store(u[c] + l, load(frame.U(j[c], i) + l) + load(extra[j[c]] + l));
    }

    alignas(vector_bytes) T u[count][max_lane_size];
};

/// Calls `Kernel::run` compiled for the frame's kind of pair costs.
template <class Kernel, class Frame, class... Arguments>
inline void specialised(Frame& frame, Arguments&&... arguments) {
    switch (frame.pairs) {
        case Pairs::product:
            return Kernel::template run<Pairs::product>(frame, arguments...);
        case Pairs::two_products:
            return Kernel::template run<Pairs::two_products>(frame, arguments...);
        case Pairs::table:
            return Kernel::template run<Pairs::table>(frame, arguments...);
    }
}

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
        for (int i = 0; i < frame.m; ++i)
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

/// One round of block ascent on the dual smoothed at the temperature T (Sinkhorn's iteration).
///
/// A pair has the weight 2^(−r/T). For one facility i, U[ik][j] is moved until each row j of ik's
/// pairs weighs the same, 2^height, and lead(ik) is the same for all k. Then V does so for the
/// columns l. Steps are stretched by ω.
struct Sweep {
    /// Weighs the pairs, relative to each lane's height so that none underflows.
    struct Weights {
        template <class Own, class Partners>
        [[gnu::always_inline]] void take(const Own& own, const Partners& partners) {
            constexpr int count = std::extent_v<decltype(partners.j)>;
            const int m = own.frame.m;
            const Incoming<float, count> incoming(own.frame, own.i, partners.j, own.frame.barred);
            Floats weight[max_lane_size][count];
            Floats start[count];
            Floats row[count]{};
            for (int c = 0; c < count; ++c)
                start[c] = base + slope * load(own.frame.U(own.i, partners.j[c]) + own.k);
            for (int l = 0; l < m; ++l)
#pragma GCC unroll 4
                for (int c = 0; c < count; ++c) {
                    const Floats r = own.residual(partners, c, l) - incoming.u[c][l];
                    weight[l][c] = from_bits(start[c] - slope * r);
                    row[c] += weight[l][c];
                }
            // The columns are summed as they will be after the rows have moved.
            Floats factor[count];
            for (int c = 0; c < count; ++c) {
                row_logs[partners.j[c]] = log2(row[c]);
                logs += log2(row[c]);
                factor[c] = exp2(-omega * log2(row[c]));
            }
            for (int l = 0; l < m; ++l) {
                Floats sum = columns[l];
#pragma GCC unroll 4
                for (int c = 0; c < count; ++c) sum += factor[c] * weight[l][c];
                columns[l] = sum;
            }
        }

        Floats base;
        Floats slope;
        float omega;
        Floats* row_logs;
        Floats* columns;
        Floats logs{};
    };

    template <Pairs pairs>
    static void run(Frame<float>& frame, Balance& balance, float temperature, float omega,
                    Matrix<float>& scratch) {
        const int m = frame.m;
        const float per_degree = 1 / temperature;
        const float per_row = 1.0F / static_cast<float>(m - 1);
        // For each vector of lanes: the rows' logarithms, the columns' sums, and the height's rise.
        scratch.reshape(2 * m + 1, frame.width);
        const auto notes = [&](int k) {
            return reinterpret_cast<Floats*>(scratch[0] + (2 * m + 1) * k);
        };

        for (int i = 0; i < m; ++i) {
            float* const lead = balance.lead[i];
            float* const height = balance.height[i];
            const float* const live = balance.live[i];

            Floats top = splat(Frame<float>::barrier);
            for (int k = 0; k < m; k += lanes<float>) {
                Weights weights{bits_of_one - load(height + k) * bits_per_octave,
                                splat(bits_per_octave * per_degree), omega, notes(k), notes(k) + m};
                for (int l = 0; l < m; ++l) weights.columns[l] = Floats{};
                Lanes<float, pairs>(frame, i, k).visit(weights);
                const Floats rise = (weights.logs - load(lead + k) * per_degree) * per_row;
                notes(k)[2 * m] = rise;
                top = greater(top, load(live + k) > 0 ? load(height + k) + rise : top);
            }

            // The weights of the facility's assignments must sum to one.
            top = across(top, Greatest{});
            Floats mass{};
            for (int k = 0; k < m; k += lanes<float>)
                mass += load(live + k) * exp2(load(height + k) + notes(k)[2 * m] - top);
            const Floats excess = top + log2(across(mass, Sum{}));
            balance.offset -= omega * temperature * static_cast<float>(m - 1) * excess[0];

            for (int k = 0; k < m; k += lanes<float>) {
                const Floats stride = load(live + k) * omega * temperature;
                const Floats rise = notes(k)[2 * m] - excess;
                const Floats* row_logs = notes(k);
                float* const u = frame.U(i, 0) + k;
                const int width = frame.width;
                for (int j = 0; j < m; ++j)
                    if (j != i)
                        store(u + j * width, load(u + j * width) + stride * (rise - row_logs[j]));

                Floats* columns = notes(k) + m;
                const Ints location = lane_numbers<float>(k, EachLane<float>{});
                Floats logs{};
                for (int l = 0; l < m; ++l) {
                    columns[l] = log2(columns[l]);
                    logs = location == l ? logs : logs + columns[l];
                }
                // Each step leaves 1 − ω of the lead. The barrier is too large to feel one.
                const Floats rest = (1 - omega) * load(lead + k);
                const Floats level = (logs - rest * per_degree) * per_row;
                float* const v = frame.V(i, 0) + k;
                for (int l = 0; l < m; ++l)
                    store(v + l * width, load(v + l * width) + stride * (level - columns[l]));
                store(lead + k, load(live + k) * (1 - omega) * rest);
                store(height + k, load(live + k) * (load(height + k) + omega * rise + level));
            }
            turn(frame, i);
        }
    }
};

inline void sweep(Frame<float>& frame, Balance& balance, float temperature, float omega,
                  Matrix<float>& scratch) {
    specialised<Sweep>(frame, balance, temperature, omega, scratch);
}

/// A guess, for every ik at once, at how far the bound would rise if ik were assigned.
///
/// The parent lets each ik see its own weights on the other assignments. A child must share one set
/// of weights among all, and those move far less. So ik is charged its residuals at the parent's
/// weights, as softened at a `stiffness` well above the temperature.
struct Outlook {
    struct Charge {
        template <class Own, class Partners>
        [[gnu::always_inline]] void take(const Own& own, const Partners& partners) {
            constexpr int count = std::extent_v<decltype(partners.j)>;
            const Incoming<float, count> incoming(own.frame, own.i, partners.j, prior);
            Floats start[count];
            Floats row[count]{};
            for (int c = 0; c < count; ++c)
                start[c] = base + slope * load(own.frame.U(own.i, partners.j[c]) + own.k);
            for (int l = 0; l < own.frame.m; ++l)
#pragma GCC unroll 4
                for (int c = 0; c < count; ++c)
                    row[c] += from_bits(start[c] -
                                        slope * (own.residual(partners, c, l) - incoming.u[c][l]));
            // Location k is taken, so j's weight there does not count against ik.
            for (int c = 0; c < count; ++c) {
                const Floats taken = load(balance.live[partners.j[c]] + own.k) *
                                     exp2(load(balance.height[partners.j[c]] + own.k));
                logs += log2(row[c]) - log2(greater(1 - taken, splat(0.05F)));
            }
        }

        Floats base;
        Floats slope;
        const Matrix<float>& prior;
        const Balance& balance;
        Floats logs{};
    };

    template <Pairs pairs>
    static void run(const Frame<float>& frame, const Balance& balance, float temperature,
                    float stiffness, Matrix<float>& rise, Matrix<float>& prior) {
        const int m = frame.m;
        rise.reshape(m, frame.width);
        prior.reshape(m, frame.width);
        for (int j = 0; j < m; ++j)
            for (int l = 0; l < m; l += lanes<float>)
                store(prior[j] + l, load(frame.barred[j] + l) +
                                        (stiffness - temperature) * load(balance.height[j] + l));
        for (int i = 0; i < m; ++i)
            for (int k = 0; k < m; k += lanes<float>) {
                const Floats own = temperature * load(balance.height[i] + k);
                const Floats slope = splat(bits_per_octave / stiffness);
                Charge charge{bits_of_one - slope * own, slope, prior, balance};
                Lanes<float, pairs>(frame, i, k).visit(charge);
                store(rise[i] + k, -stiffness * charge.logs - static_cast<float>(m - 1) * own);
            }
    }
};

inline void outlook(const Frame<float>& frame, const Balance& balance, float temperature,
                    float stiffness, Matrix<float>& rise, Matrix<float>& scratch) {
    specialised<Outlook>(frame, balance, temperature, stiffness, rise, scratch);
}

/// Copies `rows` rows of a block, leaving out one row and one lane. Unused lanes become 0.
inline void shrink(const float* from, int from_width, float* to, int to_width, int rows,
                   int skipped_row, int skipped_lane, int m) {
    for (int k = 0; k < to_width; k += lanes<float>) {
        const Ints lane = lane_numbers<float>(k, EachLane<float>{});
        for (int row = 0; row < rows; ++row) {
            const float* source = from + (row + (row >= skipped_row ? 1 : 0)) * from_width + k;
            const Floats kept = lane < skipped_lane ? load(source) : load(source + 1);
            store(to + row * to_width + k, lane < m ? kept : Floats{});
        }
    }
}

/// Adds r(ik,jl) for one assignment ik to the lead of each jl.
inline void add_residuals(const Frame<float>& frame, Assignment made, Matrix<float>& lead) {
    const auto [i, k] = made;
    for (int j = 0; j < frame.m; ++j)
        for (int l = 0; l < frame.m; l += lanes<float>) {
            Floats r = frame.a[j][i] * load(frame.b[k] + l);
            if (frame.pairs == Pairs::two_products)
                r += frame.a[i][j] * load(frame.b_mirror[k] + l);
            r -= load(frame.U(j, i) + l) + load(frame.V(j, k) + l);
            r -= load(frame.v_turned[i * frame.width + k] + l) + frame.U(i, j)[k];
            store(lead[j] + l, load(lead[j] + l) + r);
        }
}

/// The greatest potential in size, barriers aside.
inline float largest(const Frame<float>& frame) {
    Floats most{};
    for (int i = 0; i < frame.m; ++i)
        for (int k = 0; k < frame.width; k += lanes<float>) {
            const Ints location = lane_numbers<float>(k, EachLane<float>{});
            for (int j = 0; j < frame.m; ++j) {
                const Floats u = load(frame.U(i, j) + k);
                const Floats v = location == j ? Floats{} : load(frame.V(i, j) + k);
                // Compared as integers, a NaN is greater than any number and cannot hide.
                const Ints sizes = -lesser(-(reinterpret_cast<Ints>(u) & INT32_MAX),
                                           -(reinterpret_cast<Ints>(v) & INT32_MAX));
                most = reinterpret_cast<Floats>(-lesser(-sizes, -reinterpret_cast<Ints>(most)));
            }
        }
    for (int lane = 0; lane < lanes<float>; ++lane)
        if (most[lane] != most[lane]) return most[lane];
    return across(most, Greatest{})[0];
}

/// Fills a frame of the same shape with the potentials times `scale`, rounded.
template <class T>
inline void round(const Frame<float>& from, float scale, Frame<T>& to) {
    typedef T Rounded __attribute__((vector_size(lanes<float> * sizeof(T))));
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

/// The lower triangle of W·Wᵀ, which must fit.
inline void gram(const Matrix<std::int32_t>& factor, Matrix<Int>& product) {
    const int rank = factor.columns();
    product.reshape(factor.rows(), factor.rows());
    for (int a = 0; a < factor.rows(); ++a)
        for (int b = 0; b <= a; ++b) {
            const std::int32_t* x = factor[a];
            const std::int32_t* y = factor[b];
            Int sum = 0;
            for (int c = 0; c < rank; ++c) sum += Int{x[c]} * y[c];
            product[a][b] = sum;
        }
}

inline constexpr Kernels kernels{
    name,
    lanes<float>,
    sweep,
    outlook,
    shrink,
    add_residuals,
    largest,
    turn_all,
    gram,
    minima<float>,
    {round<std::int32_t>, minima<std::int32_t>},
    {round<Int>, minima<Int>},
};
