// The kernel of ascent.hpp. A vector holds some assignments of one facility, and all its numbers
// are in temperatures.

class Star {
   public:
    explicit Star(const Sweep& sweep)
        : sweep_(sweep),
          pairs_(sweep.pairs),
          rows_(sweep.floors.rows()),
          costs_(pairs_.size(), lanes<float>),
          weights_(pairs_.size(), lanes<float>),
          sums_(2 * rows_ + pairs_.lines(), lanes<float>) {}

    void update(int line, int first, int count) {
        line_ = line;
        first_ = first;
        count_ = count;
        for (int b = 0; b < pairs_.size(); ++b)
            store(costs_[b], load_first(sweep_.residuals[b] + first, count) / sweep_.temperature);
        lead_ = load_first(sweep_.leads + first, count) / sweep_.temperature;
        if (rows_ > 0) move_tolls();
        move_potentials();
        store_first(sweep_.leads + first, count, lead_ * sweep_.temperature);
        for (int b = 0; b < pairs_.size(); ++b)
            store_first(sweep_.residuals[b] + first, count, load(costs_[b]) * sweep_.temperature);
        for (int lane = 0; lane < count; ++lane) {
            float* row = sweep_.residuals[first + lane];
            for (int b = 0; b < pairs_.size(); ++b) row[b] = costs_[b][lane] * sweep_.temperature;
        }
    }

   private:
    /// Gives the soft minimum of the pairs with facility j, and the sum of the weights that it
    /// leaves.
    std::array<Floats, 2> weigh(int j) {
        const int first = pairs_.first[j];
        const int end = pairs_.first[j + 1];
        Floats least = load(costs_[first]);
        for (int b = first + 1; b < end; ++b) least = lesser(least, load(costs_[b]));
        Floats sum{};
        for (int b = first; b < end; ++b) {
            const Floats weight = exp2(least - load(costs_[b]));
            store(weights_[b], weight);
            sum += weight;
        }
        // An assignment that has no pair at all need only be unlikely.
        return {least < 1e15F ? least - log2(sum) : splat(1e4F), sum};
    }

    void add(float* to, Floats more) { store(to, load(to) + more); }

    void note(int row, Floats change) const {
        float* const moved = sweep_.moved[row] + first_;
        store_first(moved, count_, load_first(moved, count_) + change * sweep_.temperature);
    }

    /// One cautious Newton step for each row, on the load that is expected beside each assignment.
    void move_tolls() {
        std::fill(sums_[0], sums_[2 * rows_], 0.0F);
        for (int j = 0; j < pairs_.lines(); ++j) {
            if (j == line_) continue;
            const Floats per_sum = 1 / weigh(j)[1];
            for (int b = pairs_.first[j]; b < pairs_.first[j + 1]; ++b) {
                const Floats chance = load(weights_[b]) * per_sum;
                for (const auto& [row, amount] : sweep_.coefficients[b]) {
                    add(sums_[2 * row], amount * chance);
                    add(sums_[2 * row + 1], amount * amount * chance * (1 - chance));
                }
            }
        }
        for (int row = 0; row < rows_; ++row) {
            const float* equation = sweep_.equations[row];
            const Floats own = load_first(equation + 1 + first_, count_) + equation[0];
            const Floats excess = load(sums_[2 * row]) + own;
            const Floats curvature =
                load(sums_[2 * row + 1]) + greater(excess, -excess) * sweep_.sizes[row];
            const Floats floor = load_first(sweep_.floors[row] + first_, count_) -
                                 load_first(sweep_.moved[row] + first_, count_);
            const Floats change =
                greater(1.5F * excess / (curvature + 1e-4F), floor / sweep_.temperature);
            store(sums_[2 * row], change);
            lead_ += change * own;
            note(row, change);
        }
        for (int b = 0; b < pairs_.size(); ++b)
            for (const auto& [row, amount] : sweep_.coefficients[b])
                add(costs_[b], amount * load(sums_[2 * row]));
    }

    /// Shares each assignment's whole cost evenly between itself and its pairs with each facility.
    void move_potentials() {
        Floats share = lead_;
        for (int j = 0; j < pairs_.lines(); ++j) {
            if (j == line_) continue;
            store(sums_[2 * rows_ + j], weigh(j)[0]);
            share += load(sums_[2 * rows_ + j]);
        }
        share /= static_cast<float>(pairs_.lines());
        for (int j = 0; j < pairs_.lines(); ++j) {
            if (j == line_) continue;
            const Floats change = sweep_.omega * (share - load(sums_[2 * rows_ + j]));
            for (int b = pairs_.first[j]; b < pairs_.first[j + 1]; ++b) add(costs_[b], change);
            lead_ -= change;
            note(rows_ + j, change);
        }
    }

    const Sweep& sweep_;
    const Pairs& pairs_;
    int rows_;
    int line_ = 0;
    int first_ = 0;
    int count_ = 0;
    Floats lead_{};
    /// A vector for each other assignment.
    Matrix<float> costs_;
    Matrix<float> weights_;
    /// Two for each row, and one for each facility.
    Matrix<float> sums_;
};

inline void sweep_all(const Sweep& sweep) {
    Star star(sweep);
    const std::vector<int>& first = sweep.pairs.first;
    for (int i = 0; i < sweep.pairs.lines(); ++i)
        for (int a = first[i]; a < first[i + 1]; a += lanes<float>)
            star.update(i, a, std::min(lanes<float>, first[i + 1] - a));
}
