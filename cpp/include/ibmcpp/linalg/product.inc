// A product is cut into panels of the right factor that stay in the cache, and those into tiles
// whose sums stay in registers.

struct Panel {
    /// The rows of a tile, and its most vectors. Its sums fill three quarters of the registers.
    static constexpr int height = 6;
    static constexpr int widest = lanes<float> == 16 ? 4 : 2;
    /// The most rows of a panel.
    static constexpr int depth = 256;

    /// For a product of one panel.
    template <int vectors = widest>
    static void multiply(Product p) {
        constexpr int width = vectors * lanes<float>;
        if constexpr (vectors > 1)
            if (p.columns <= width - lanes<float>) return multiply<vectors - 1>(p);
        // A copy gives whole, aligned vectors. Few tiles would not repay it.
        alignas(vector_bytes) float copy[depth][width];
        if (p.y.across != 1 || p.columns < width || p.rows > 6 * height) {
            for (int k = 0; k < p.inner; ++k) copy_row(p, k, copy[k], width);
            p.y = {copy[0], width, 1};
        }
        for (int top = 0; top < p.rows; top += height)
            p.row_units ? tile<vectors, Ints>(p, top) : tile<vectors, Floats>(p, top);
    }

    static void copy_row(const Product& p, int k, float* to, int width) {
        const float* from = p.y.first + k * p.y.down;
        const bool adjacent = p.y.across == 1;
        for (int c = 0; c < width; c += lanes<float>)
            store(to + c, adjacent ? load_first(from + c, lanes_from(c, p)) : Floats{});
        for (int c = 0; c < p.columns && !adjacent; ++c) to[c] = from[c * p.y.across];
    }

    static int lanes_from(int column, const Product& p) {
        return std::min(p.columns - column, lanes<float>);
    }

    static Floats add(Floats sum, const float* x, const float* y) { return sum + *x * load(y); }
    static Ints add(Ints sum, const float* x, const float* y) {
        return add_pair_products(sum, splat(std::bit_cast<std::int32_t>(*x)), Ints(load(y)));
    }

    /// The last tile repeats its last row as often as it must.
    template <int vectors, class Sums>
    [[gnu::always_inline]] static void tile(const Product& p, int top) {
        const float* x[height];
        for (int r = 0; r < height; ++r)
            x[r] = p.x.first + std::min(top + r, p.rows - 1) * p.x.down;
        Sums sums[height][vectors]{};
        for (int k = 0; k < p.inner; ++k)
#pragma GCC unroll 6
            for (int r = 0; r < height; ++r)
#pragma GCC unroll 4
                for (int v = 0; v < vectors; ++v)
                    sums[r][v] = add(sums[r][v], x[r] + k * p.x.across,
                                     p.y.first + k * p.y.down + v * lanes<float>);
        const float sign = p.update == Update::subtract ? -1 : 1;
#pragma GCC unroll 6
        for (int r = 0; r < height; ++r)
#pragma GCC unroll 4
            for (int v = 0; v < vectors; ++v) {
                if (top + r >= p.rows) return;
                float* out = p.out + (top + r) * p.pitch + v * lanes<float>;
                const int count = v + 1 < vectors ? lanes<float> : lanes_from(v * lanes<float>, p);
                const Floats old = p.update == Update::assign ? Floats{} : load_first(out, count);
                Floats sum = __builtin_convertvector(sums[r][v], Floats);
                if constexpr (std::is_same_v<Sums, Ints>)
                    sum *= p.row_units[top + r] * load(p.column_units + v * lanes<float>);
                store_first(out, count, old + sign * sum);
            }
    }
};

inline void multiply(const Product& whole) {
    constexpr int width = Panel::widest * lanes<float>;
    const int blocks = std::max((whole.inner + Panel::depth - 1) / Panel::depth, 1);
    for (int block = 0; block < blocks; ++block)
        for (int left = 0; left < whole.columns; left += width) {
            const int k = whole.inner * block / blocks;
            const int top = std::max(left - whole.reach, 0);
            Product p = whole;
            p.x.first += top * p.x.down + k * p.x.across;
            p.y.first += k * p.y.down + left * p.y.across;
            p.out += top * p.pitch + left;
            p.rows -= top;
            if (p.row_units) p.row_units += top, p.column_units += left;
            p.inner = whole.inner * (block + 1) / blocks - k;
            p.columns = std::min(width, whole.columns - left);
            if (block > 0 && p.update == Update::assign) p.update = Update::add;
            Panel::multiply(p);
        }
}

/// The rows of a factor in 16-bit integers. Each is scaled to the same length, so that by Cauchy
/// and Schwarz no sum of products overflows. One of the factor's two steps must be 1.
struct ShortRows {
    static constexpr int width = lanes<float>;

    [[gnu::noinline]] Product::Factor take(Product::Factor x, int rows, int inner) {
        const std::ptrdiff_t pitch = x.across == 1 ? padded(inner, width) / 2 : padded(rows, width);
        units.assign(padded(rows, width), 0.0F);
        pairs.resize(units.size() * padded(inner, width) / 2);
        for (int r = 0; r < rows && x.across == 1; ++r)
            units[r] = take_row(x.first + r * x.down, inner, &pairs[r * pitch]);
        for (int r = 0; r < rows && x.across != 1; r += width)
            take_rows(x, inner, r, std::min(rows - r, width), pitch);
        return {pairs.data(), x.across == 1 ? pitch : 1, x.across == 1 ? 1 : pitch};
    }

    static float take_row(const float* x, int inner, float* to) {
        using Shorts [[gnu::vector_size(vector_bytes / 2)]] = std::int16_t;
        const int last = (inner - 1) / width * width;
        const Floats tail = load_first(x + last, inner - last);
        Floats squares = tail * tail;
        for (int k = 0; k < last; k += width) squares += load(x + k) * load(x + k);
        const float unit = unit_for(across(squares, Sum{})[0]);
        for (int k = 0; k <= last; k += width) {
            const Floats scaled = (1 / unit) * (k < last ? load(x + k) : tail);
            const Shorts shorts = __builtin_convertvector(nearest(scaled), Shorts);
            __builtin_memcpy(to + k / 2, &shorts, sizeof shorts);
        }
        return unit;
    }

    /// Up to a vector's worth of adjacent rows.
    void take_rows(Product::Factor x, int inner, int r, int count, std::ptrdiff_t pitch) {
        const auto entries = [=](int k) {
            return k < inner ? load_first(x.first + k * x.across + r, count) : Floats{};
        };
        Floats squares{};
        for (int k = 0; k < inner; ++k) squares += entries(k) * entries(k);
        for (int lane = 0; lane < width; ++lane) units[r + lane] = unit_for(squares[lane]);
        const Floats scale = 1 / load(&units[r]);
        for (int k = 0; k < inner; k += 2) {
            const Ints low = nearest(scale * entries(k)) & 0xFFFF;
            store(&pairs[k / 2 * pitch + r], Floats(low | nearest(scale * entries(k + 1)) << 16));
        }
    }

    static float unit_for(float square) { return std::sqrt(square + 1e-30F) / 32000; }
    /// Past 2²³ a float has no fraction, so its last bits are then the nearest integer's.
    static Ints nearest(Floats x) { return Ints(x + 0x1.8p23F); }

    Buffer<float> pairs;
    Buffer<float> units;
};

inline void multiply_short(const Product& whole) {
    ShortRows x;
    ShortRows y;
    Product p = whole;
    p.x = x.take(p.x, p.rows, p.inner);
    p.y = y.take({p.y.first, p.y.across, p.y.down}, p.columns, p.inner);
    std::swap(p.y.down, p.y.across);
    p.inner = (p.inner + 1) / 2;
    p.row_units = x.units.data();
    p.column_units = y.units.data();
    multiply(p);
}
