// The kernels that kernels.hpp describes.

namespace for_memetic {

using namespace memetic;

inline constexpr int step = lanes<float>;

template <int... lane>
inline Floats gather(const float* from, const int* at,
                     std::integer_sequence<int, lane...> /*all*/) {
    return Floats{from[at[lane]]...};
}

template <int... lane>
inline Floats column(const float* top, std::ptrdiff_t pitch,
                     std::integer_sequence<int, lane...> /*all*/) {
    return Floats{top[lane * pitch]...};
}

struct Smallest {
    Floats operator()(Floats x, Floats y) const { return lesser(x, y); }
};

/// Works from column `x` on, as long as `count` vectors are left, and holds those in registers.
template <int count>
inline void combine_panels(const Matrix<float>& matrix, std::span<const WeightedRow> rows,
                           float* sum, int& x) {
    for (; x + count * step <= matrix.columns(); x += count * step) {
        Floats held[count];
        for (int c = 0; c < count; ++c) held[c] = load(sum + x + c * step);
        for (const auto [row, weight] : rows)
            for (int c = 0; c < count; ++c) held[c] += weight * load(matrix[row] + x + c * step);
        for (int c = 0; c < count; ++c) store(sum + x + c * step, held[c]);
    }
}

inline void combine_rows(const Matrix<float>& matrix, std::span<const WeightedRow> rows,
                         float* sum) {
    int x = 0;
    combine_panels<8>(matrix, rows, sum, x);
    combine_panels<3>(matrix, rows, sum, x);
    combine_panels<1>(matrix, rows, sum, x);
}

inline void add_to_rows(Matrix<float>& matrix, std::span<const WeightedRow> rows, const float* x) {
    const int width = matrix.columns();
    for (const auto [row, weight] : rows) {
        float* const to = matrix[row];
#pragma GCC unroll 4
        for (int k = 0; k < width; k += step) store(to + k, load(to + k) + weight * load(x + k));
    }
}

inline void subtract(const float* x, const float* y, float* difference, int width) {
    for (int k = 0; k < width; k += step) store(difference + k, load(x + k) - load(y + k));
}

inline void field_changes(const PositionView& position, int r, float* changes) {
    const auto [field, location, own, facility_class, location_class] = position;
    const int width = field.columns();
    const float* const row = field[r];
    const float* top = field[0] + location[r];
    const Floats own_r = splat(own[r]);
    const Ints facility_r = splat(facility_class[r]);
    const Ints location_r = splat(location_class[r]);
    for (int s = 0; s < width; s += step) {
        const Floats change =
            (gather(row, location + s, EachLane<float>{}) - own_r) +
            (column(top + std::ptrdiff_t{s} * width, width, EachLane<float>{}) - load(own + s));
        const Ints twins =
            (load(facility_class + s) == facility_r) | (load(location_class + s) == location_r);
        store(changes + s, twins ? splat(out_of_reach) : change);
    }
}

inline void pair_changes(const float* out, const float* in, const float* distance,
                         const int* location, float* changes, int width) {
    for (int s = 0; s < width; s += step) {
        const Floats distances = gather(distance, location + s, EachLane<float>{});
        store(changes + s, load(changes + s) + (load(out + s) + load(in + s)) * distances);
    }
}

/// Finds the best block of vectors first, so that the long loop keeps no indices.
inline Least least(const float* x, int width) {
    constexpr int block = 4 * step;
    Floats best = splat(out_of_reach);
    Floats where{};
    int k = 0;
    while (k < width) {
        const Floats first = splat(static_cast<float>(k));
        Floats low = load(x + k);
        if (k + block <= width) {
            low = lesser(lesser(low, load(x + k + step)),
                         lesser(load(x + k + 2 * step), load(x + k + 3 * step)));
            k += block - step;
        }
        k += step;
        where = low < best ? first : where;
        best = lesser(best, low);
    }
    const Floats value = across(best, Smallest{});
    where += __builtin_convertvector(lane_numbers<float>(0, EachLane<float>{}), Floats);
    k = static_cast<int>(across(best == value ? where : splat(out_of_reach), Smallest{})[0]);
    while (x[k] > value[0]) k += step;
    return {value[0], k};
}

/// Bit b says whether lane b of a comparison holds.
template <class Comparison>
inline std::uint64_t bits_of(Comparison holds) {
#ifdef __x86_64__
    if constexpr (sizeof holds == 64) return _mm512_movepi32_mask(reinterpret_cast<__m512i>(holds));
    if constexpr (sizeof holds == 32) return _mm256_movemask_ps(reinterpret_cast<__m256>(holds));
    if constexpr (sizeof holds == 16) return _mm_movemask_ps(reinterpret_cast<__m128>(holds));
#endif
    std::uint64_t bits = 0;
    for (int lane = 0; lane < step; ++lane) bits |= (holds[lane] & 1) << lane;
    return bits;
}

inline int list_below(const float* x, float limit, int* indices, int width) {
    int count = 0;
    for (int first = 0; first < width; first += 64) {
        std::uint64_t bits = 0;
        for (int k = first; k < first + 64 && k < width; k += step)
            bits |= bits_of(load(x + k) < limit) << (k - first);
        for (; bits != 0; bits &= bits - 1) indices[count++] = first + __builtin_ctzll(bits);
    }
    return count;
}

inline int list_differences(const float* x, const float* y, WeightedRow* list, int width) {
    int count = 0;
    for (int first = 0; first < width; first += 64) {
        std::uint64_t bits = 0;
        for (int k = first; k < first + 64 && k < width; k += step)
            bits |= bits_of(load(x + k) != load(y + k)) << (k - first);
        for (; bits != 0; bits &= bits - 1) {
            const int k = first + __builtin_ctzll(bits);
            list[count++] = {k, x[k] - y[k]};
        }
    }
    return count;
}

inline void update_triangle(float* triangle, int rows, const float* u, const float* v, int width) {
    for (int s = 0; s < width; s += step) {
        const Floats u_s = load(u + s);
        const Floats v_s = load(v + s);
        const int height = s + step < rows ? s + step : rows;
#pragma GCC unroll 4
        for (int r = 0; r < height; ++r, triangle += step)
            store(triangle, load(triangle) + (u[r] - u_s) * (v[r] - v_s));
    }
}

}  // namespace for_memetic

inline constexpr memetic::Kernels memetic_table{
    for_memetic::combine_rows,  for_memetic::add_to_rows,      for_memetic::subtract,
    for_memetic::field_changes, for_memetic::pair_changes,     for_memetic::least,
    for_memetic::list_below,    for_memetic::list_differences, for_memetic::update_triangle};
