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
        for (int top = 0; top < p.rows; top += height) tile<vectors>(p, top);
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

    /// The last tile repeats its last row as often as it must.
    template <int vectors>
    [[gnu::always_inline]] static void tile(const Product& p, int top) {
        const float* x[height];
        for (int r = 0; r < height; ++r)
            x[r] = p.x.first + std::min(top + r, p.rows - 1) * p.x.down;
        Floats sums[height][vectors]{};
        for (int k = 0; k < p.inner; ++k)
#pragma GCC unroll 6
            for (int r = 0; r < height; ++r)
#pragma GCC unroll 4
                for (int v = 0; v < vectors; ++v)
                    sums[r][v] +=
                        x[r][k * p.x.across] * load(p.y.first + k * p.y.down + v * lanes<float>);
        const float sign = p.update == Update::subtract ? -1 : 1;
#pragma GCC unroll 6
        for (int r = 0; r < height; ++r)
#pragma GCC unroll 4
            for (int v = 0; v < vectors; ++v) {
                if (top + r >= p.rows) return;
                float* out = p.out + (top + r) * p.pitch + v * lanes<float>;
                const int count = v + 1 < vectors ? lanes<float> : lanes_from(v * lanes<float>, p);
                const Floats old = p.update == Update::assign ? Floats{} : load_first(out, count);
                store_first(out, count, old + sign * sums[r][v]);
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
            p.inner = whole.inner * (block + 1) / blocks - k;
            p.columns = std::min(width, whole.columns - left);
            if (block > 0 && p.update == Update::assign) p.update = Update::add;
            Panel::multiply(p);
        }
}
