// The kernels of the splitting, except for its products.

/// Writes the row out, and spills up to a vector past its last line.
inline void off_face(const OffFaceRow& given, float* out) {
    const OffFaceRow row = given;
    const int layers = static_cast<int>(row.first_class.size()) - 1;
    const int classes = row.first_class.back();
    const float* own_line = row.own + 1;
    const float* own_class = own_line + row.m * layers;
    out[0] = row.own[0] + row.unit * (row.of_line[0] + row.of_class[0]);
    for (int j = 0; j < row.lines; ++j)
        for (int layer = 0; layer < layers; ++layer, ++own_line)
            for (int c = row.first_class[layer]; c < row.first_class[layer + 1];
                 c += lanes<float>) {
                const int jc = 1 + j * classes + c;
                const Floats sum = load(row.units + jc) * (*own_line + load(own_class + c)) +
                                   row.unit * (load(row.of_line + jc) + load(row.of_class + jc));
                __builtin_memcpy(out + jc, &sum, sizeof sum);
            }
}

inline void add_to_both(const float* row, int count, float share, float* __restrict one,
                        float* __restrict other) {
    for (int c = 0; c < count; ++c) {
        one[c] += share * row[c];
        other[c] += share * row[c];
    }
}

inline void subtract_both(float* __restrict row, int count, float share, const float* one,
                          const float* other) {
    for (int c = 0; c < count; ++c) row[c] -= share * (one[c] + other[c]);
}

/// A vector of the state's projection R onto the cone, and of the reflection's onto the box. Only
/// the first is measured in the entries' units.
struct Projections {
    Projections(const LiftedRow& row, float own_unit, int b) {
        const Floats state = load(row.state + b);
        const Floats unit = own_unit * load(row.units + b);
        const Floats pull = load(row.pull + b) - row.per_beta * load(row.costs + b) - row.shift;
        cone = state - load(row.off_face + b) + load(row.sum + b);
        reflected = unit * (2 * cone - state + unit * pull);
        box = lesser(greater(reflected, Floats{}), splat(row.most));
    }

    Floats cone;
    Floats reflected;
    Floats box;
};

/// Finds the Y that `reflect` would give, and leaves the state as it is.
inline void gather(const LiftedRow& given) {
    const LiftedRow row = given;
    const float unit = row.units[row.length - 1];
    Floats sum{};
    Floats unclipped{};
    int b = 0;
    for (; b < row.length; b += lanes<float>) {
        const Projections projections(row, unit, b);
        sum += projections.box;
        unclipped += projections.box == projections.reflected ? splat(1.0F) : Floats{};
        if (row.primal != nullptr) store(row.primal + b, projections.reflected);
        store(row.pull + b, projections.box);
    }
    for (; b < row.band_length; b += lanes<float>) store(row.pull + b, Floats{});
    *row.totals = {across(sum, Sum{})[0], across(unclipped, Sum{})[0]};
}

inline void reflect(const LiftedRow& given, float step) {
    const LiftedRow row = given;
    const float unit = row.units[row.length - 1];
    const float per_unit = row.per_units[row.length - 1];
    for (int b = 0; b < row.length; b += lanes<float>) {
        const Projections projections(row, unit, b);
        const Floats box = per_unit * load(row.per_units + b) * projections.box;
        const Floats state = load(row.state + b) + step * (box - projections.cone);
        store(row.primal + b, projections.box);
        store(row.state + b, state);
        store(row.sum + b, load(row.sum + b) + state);
    }
}

/// Moves `mean` this `share` of the way to the state, and the state on by `strength` times as much.
inline void push(const LiftedRow& given, float* mean, float share, float strength) {
    const LiftedRow row = given;
    for (int b = 0; b < row.length; b += lanes<float>) {
        const Floats drift = share * (load(row.state + b) - load(mean + b));
        store(mean + b, load(mean + b) + drift);
        store(row.state + b, load(row.state + b) + strength * drift);
        store(row.sum + b, load(row.sum + b) + strength * drift);
    }
}

/// Copies one vector's worth of rows of the lower triangle, from `top` on, onto the upper. The
/// matrix is a square of whole vectors.
inline void mirror(Matrix<float>& x, int top) {
    constexpr int tile = lanes<float>;
    for (int left = 0; left < top; left += tile)
        transpose_tile(x[top] + left, x[left] + top, x.columns());
    for (int a = top; a < top + tile; ++a)
        for (int b = top; b < a; ++b) x[b][a] = x[a][b];
}

inline Floats absolute(Floats x) {
    return greater(x, -x);
}

/// Two signs have the product `both`, and the products x and y with the first `count` signs. Gives
/// the most by which a triangle of those two and one of these is violated.
inline float worst_triangle(const float* x, const float* y, float both, int count) {
    Floats worst{};
    for (int r = 0; r < count; r += lanes<float>) {
        const Floats excess = greater(absolute(load(x + r) + load(y + r)) - both,
                                      absolute(load(x + r) - load(y + r)) + both);
        worst = lane_numbers<float>(r, EachLane<float>{}) < count ? greater(worst, excess) : worst;
    }
    return across(worst, Greatest{})[0] - 1;
}

inline constexpr SplittingKernels splitting_table{lanes<float>,  off_face, add_to_both,
                                                  subtract_both, gather,   reflect,
                                                  push,          mirror,   worst_triangle};
