// The kernels of the search for potentials, all in floats.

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
                const Floats step = load(live + k) * omega * temperature;
                const Floats rise = notes(k)[2 * m] - excess;
                const Floats* row_logs = notes(k);
                float* const u = frame.U(i, 0) + k;
                const int width = frame.width;
                for (int j = 0; j < m; ++j)
                    if (j != i)
                        store(u + j * width, load(u + j * width) + step * (rise - row_logs[j]));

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
                    store(v + l * width, load(v + l * width) + step * (level - columns[l]));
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

inline void turn_all(Frame<float>& frame) {
    for (int i = 0; i < frame.m; ++i) turn(frame, i);
}

inline constexpr AscentKernels ascent_table{
    lanes<float>, sweep, outlook, shrink, add_residuals, turn_all, minima<float>,
};
