// The kernels of squares.hpp.

/// From entries of one type summed in another. Row a goes to `product + a·pitch`.
template <class Entry, class Total>
inline void gram(const Matrix<Entry>& factor, GramPart part, Int* product, std::ptrdiff_t pitch) {
    const int rank = factor.columns();
    const auto length = [part](int a) { return part.columns > 0 ? part.columns : a + 1; };
    for (int a = part.first; a < part.end; a += gram_tile) {
        const int rows = std::min(gram_tile, part.end - a);
        for (int b = 0; b < length(a + rows - 1); b += gram_tile) {
            const Entry* x = factor[a];
            const Entry* y = factor[part.left + b];
            Total sums[gram_tile][gram_tile]{};
            for (int c = 0; c < rank; ++c)
#pragma GCC unroll 4
                for (int d = 0; d < gram_tile; ++d)
#pragma GCC unroll 4
                    for (int e = 0; e < gram_tile; ++e)
                        sums[d][e] += Total{x[d * rank + c]} * y[e * rank + c];
            for (int d = 0; d < rows; ++d)
                std::copy_n(sums[d], std::min(gram_tile, length(a + d) - b),
                            product + (a + d) * pitch + b);
        }
    }
}

/// Adds a multiple of each of some adjacent rows to `sum`.
inline void add_rows(std::span<const int> times, const Int* rows, int length, Int* __restrict sum) {
    for (const Int each : times) {
        for (int k = 0; k < length; ++k) sum[k] += each * rows[k];
        rows += length;
    }
}

inline constexpr GramKernels gram_table{gram<std::int16_t, std::int32_t>, gram<std::int32_t, Int>,
                                        add_rows};
