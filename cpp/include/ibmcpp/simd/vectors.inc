// Vectors of `vector_bytes` in the extension that GCC and Clang share, and a few operations on
// them.

template <class T>
struct VectorOf {
    using type [[gnu::vector_size(vector_bytes)]] = T;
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

/// `to` must be aligned.
template <class T>
inline void store(T* to, Vector<T> x) {
    *reinterpret_cast<Vector<T>*>(to) = x;
}

/// These two touch only the first `count` lanes in memory.
template <class T>
inline Vector<T> load_first(const T* from, int count) {
    Vector<T> x{};
    __builtin_memcpy(&x, from, count * sizeof(T));
    return x;
}

template <class T>
inline void store_first(T* to, int count, Vector<T> x) {
    __builtin_memcpy(to, &x, count * sizeof(T));
}

template <class T>
inline Vector<T> splat(T x) {
    return x - Vector<T>{};
}

template <class V>
inline V lesser(V x, V y) {
    return x < y ? x : y;
}

template <class V>
inline V greater(V x, V y) {
    return x > y ? x : y;
}

/// Each lane of x and y holds two 16-bit integers. Their two products are added to `sum`.
template <class V>
inline V add_pair_products(V sum, V x, V y) {
    return sum + (x >> 16) * (y >> 16) + (x << 16 >> 16) * (y << 16 >> 16);
}

/// A bit for each lane that is above zero.
template <class V>
inline unsigned positive_lanes(V x) {
    unsigned bits = 0;
    for (int lane = 0; lane < lanes<float>; ++lane) bits |= (x[lane] > 0 ? 1U : 0U) << lane;
    return bits;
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

/// Copies a square of `lanes<T>` rows, transposed, within matrices whose rows are `pitch` apart.
template <class T>
[[gnu::always_inline]] inline void transpose_tile(const T* from, T* to, int pitch) {
    constexpr int count = lanes<T>;
    Vector<T> rows[count];
#pragma GCC unroll 16
    for (int r = 0; r < count; ++r) rows[r] = load(from + r * pitch);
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
    for (int r = 0; r < count; ++r) store(to + r * pitch, rows[r]);
}

/// Folds all lanes with `combine`, and leaves the result in each.
template <class V, class Combine>
inline V across(V x, Combine combine) {
    constexpr int count = sizeof(V) / sizeof(x[0]);
    constexpr std::make_integer_sequence<int, count> each{};
#pragma GCC unroll 4
    for (int span = 1; span < count; span *= 2)
        x = combine(interleave<0>(x, x, each), interleave<1>(x, x, each));
    return x;
}

struct Sum {
    template <class V>
    V operator()(V x, V y) const {
        return x + y;
    }
};
struct Smallest {
    template <class V>
    V operator()(V x, V y) const {
        return lesser(x, y);
    }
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
