// The kernels of the layered bound. In integers they decide; in floats they only look ahead.

/// The residuals of one ia: a row for each cell b, with a lane for each line j.
template <class T>
struct CellBlock {
    explicit CellBlock(const CellFrame<T>& numbers) : frame(numbers) {
        by_class.reshape(frame.classes, frame.width);
        r.reshape(frame.cells, frame.width);
        low.resize(frame.width);
    }

    /// Sets `r` and `low`, both without the term U[ia][j], which is the same for every b.
    void form(int i, int a) {
        const LayeredProblem& problem = *frame.problem;
        const int width = frame.width;
        const int layers = problem.layers.count();
        const std::span<const int> own = problem.classes_of_cell(a);
        const auto of_class = [&](int c) {
            return frame.table[(i * frame.classes + c) * frame.classes];
        };
        const T* sums = of_class(own[0]);
        for (int layer = 1; layer < layers; ++layer, sums = by_class[0]) {
            const T* more = of_class(own[layer]);
            for (int x = 0; x < frame.classes * width; x += lanes<T>)
                store(by_class[0] + x, load(sums + x) + load(more + x));
        }
        T* const least = low.data();
        std::fill_n(least, width, CellFrame<T>::barrier);
        for (int b = 0; b < frame.cells; ++b) {
            if (frame.partners(a, b) == 0) continue;
            const int* theirs = problem.classes_of_cell(b).data();
            const T* incoming = frame.incoming[i * frame.cells + b];
            const T* turned = frame.v_turned[a * frame.cells + b];
            const T v = frame.v[i * frame.cells + a][b];
            T* const row = r[b];
            for (int j = 0; j < width; j += lanes<T>) {
                Vector<T> x = load(sums + theirs[0] * width + j) - v;
                for (int layer = 1; layer < layers; ++layer)
                    x += load(sums + theirs[layer] * width + j);
                x -= load(incoming + j) + load(turned + j);
                store(row + j, x);
                store(least + j, lesser(load(least + j), x));
            }
        }
    }

    /// The lanes from j on whose lines have a pair with ia.
    [[nodiscard]] auto paired(int j) const { return load(&low[j]) < CellFrame<T>::barrier / 2; }

    const CellFrame<T>& frame;
    Matrix<T> by_class;
    Matrix<T> r;
    Buffer<T> low;
};

/// For each allowed ia of some lines: the sum of the row minima of r(ia,·), and then of the column
/// minima, each as often as its cell has partners. A minimum over nothing counts as zero, which is
/// valid since no solution then uses ia.
template <class T>
inline void cell_minima(const CellFrame<T>& frame, int first, int end, Matrix<T>& slack) {
    constexpr T barrier = CellFrame<T>::barrier;
    CellBlock<T> block(frame);
    for (int i = first; i < end; ++i)
        for (int a = 0; a < frame.cells; ++a) {
            if (!frame.problem->allowed_cells[i][a]) continue;
            block.form(i, a);
            Vector<T> rows{};
            for (int j = 0; j < frame.width; j += lanes<T>) {
                const Vector<T> low = load(&block.low[j]);
                const auto paired = block.paired(j);
                rows += paired ? low - load(frame.u[i * frame.cells + a] + j) : Vector<T>{};
                store(&block.low[j], paired ? low : Vector<T>{});
            }
            T sum = across(rows, Sum{})[0];
            for (int b = 0; b < frame.cells; ++b) {
                if (frame.partners(a, b) == 0) continue;
                Vector<T> least = splat(barrier);
                for (int j = 0; j < frame.width; j += lanes<T>)
                    least = lesser(least, load(block.r[b] + j) - load(&block.low[j]));
                const T column = across(least, Smallest{})[0];
                if (column < barrier / 2) sum += static_cast<T>(frame.partners(a, b)) * column;
            }
            slack[i][a] = sum;
        }
}
