// The kernel of the search for potentials on cells.

/// One step of Sinkhorn's iteration for line i, on the dual smoothed at a temperature T.
///
/// A pair has the weight 2^(−r/T). For each cell a, U[ia][j] is moved until every row j of ia's
/// pairs weighs the same, 2^height, and lead(ia) is zero. Then V is moved until each column b
/// weighs as much as it has partners. Steps are stretched by ω.
inline void sweep_cells(CellFrame<float>& frame, CellBalance& balance, int i, float temperature,
                        float omega) {
    const float per_degree = 1 / temperature;
    const float per_row = 1.0F / static_cast<float>(frame.m - 1);
    const auto* allowed = frame.problem->allowed_cells[i];
    float* const lead = balance.lead[i];
    float* const height = balance.height[i];
    CellBlock<float> block(frame);
    Buffer<float> factors(frame.width);
    Buffer<float> columns(padded(frame.cells, lanes<float>), 1.0F);
    float top = std::numeric_limits<float>::lowest();

    for (int a = 0; a < frame.cells; ++a) {
        if (!allowed[a]) continue;
        block.form(i, a);
        float* const u = frame.u[i * frame.cells + a];
        float* const v = frame.v[i * frame.cells + a];
        const int alone = frame.partners(a, a) == 0 ? a : -1;

        // The weights are relative to the heaviest of their row. `low` gets the rows' logarithms.
        Floats logs{};
        for (int j = 0; j < frame.width; j += lanes<float>) {
            const Ints paired = block.paired(j);
            const Floats low = load(&block.low[j]);
            Floats row{};
            for (int b = 0; b < frame.cells; ++b) {
                if (b == alone) continue;
                const Floats weight = exp2((low - load(block.r[b] + j)) * per_degree);
                store(block.r[b] + j, weight);
                row += weight;
            }
            const Floats log = paired ? log2(row) + (load(u + j) - low) * per_degree : Floats{};
            logs += log;
            store(&block.low[j], log);
            store(&factors[j], paired ? 1 / row : Floats{});
        }
        const float level = (across(logs, Sum{})[0] - lead[a] * per_degree) * per_row;
        for (int j = 0; j < frame.width; j += lanes<float>) {
            const Floats factor = load(&factors[j]);
            const Floats rise = factor > 0 ? level - load(&block.low[j]) : Floats{};
            store(u + j, load(u + j) + omega * temperature * rise);
            store(&factors[j], factor * exp2((omega - 1) * lesser(rise, splat(8.0F))));
        }

        for (int b = 0; b < frame.cells; ++b) {
            Floats column{};
            for (int j = 0; j < frame.width && b != alone; j += lanes<float>)
                column += load(&factors[j]) * load(block.r[b] + j);
            columns[b] = b == alone
                             ? 1
                             : across(column, Sum{})[0] / static_cast<float>(frame.partners(a, b));
        }
        for (int b = 0; b < frame.cells; b += lanes<float>)
            store(&columns[b], log2(greater(load(&columns[b]), splat(0x1p-20F))));
        // Each step leaves 1 − ω of the lead.
        const float rest = (1 - omega) * lead[a];
        float shift = -rest * per_degree;
        for (int b = 0; b < frame.cells; ++b)
            shift += static_cast<float>(frame.partners(a, b)) * columns[b];
        shift *= per_row;
        for (int b = 0; b < frame.cells; ++b)
            if (b != alone) v[b] += omega * temperature * (shift - columns[b]);
        lead[a] = (1 - omega) * rest;
        height[a] = level + shift;
        top = std::max(top, height[a]);
    }

    // The weights of the line's cells must sum to one.
    float mass = 0;
    for (int a = 0; a < frame.cells; ++a)
        if (allowed[a]) mass += std::exp2(std::max(height[a] - top, -30.0F));
    const float excess = top + std::log2(mass);
    balance.offset -= temperature * excess / per_row;
    for (int a = 0; a < frame.cells; ++a) {
        if (!allowed[a]) continue;
        float* const u = frame.u[i * frame.cells + a];
        for (int j = 0; j < frame.m; ++j) u[j] -= temperature * excess;
        u[i] = 0;
        height[a] -= excess;
        frame.publish(i, a);
    }
}

inline constexpr CellKernels cell_table{lanes<float>, sweep_cells, cell_minima<float>};
