// The kernels of the star ascent, all in floats.

inline Floats* vectors_at(Buffer<float>& numbers, int first) {
    return reinterpret_cast<Floats*>(numbers.data() + first);
}

inline void mirror_arc(StarFrame& frame, const StarFrame::Star& star, int number) {
    constexpr int width = lanes<float>;
    const StarFrame::Arc& arc = frame.arcs[number];
    float* const r = frame.residuals.data();
    if (frame.sparse) {
        const auto* twin = frame.twins.data() + arc.first_twin;
        const auto* const end = twin + arc.twins;
        if (number < arc.reverse)
            for (; twin < end; ++twin) r[twin->second] = r[twin->first];
        else
            for (; twin < end; ++twin) r[twin->first] = r[twin->second];
        return;
    }
    const StarFrame::Panel* from = &frame.panels[arc.first_panel];
    const StarFrame::Panel* to = &frame.panels[frame.arcs[arc.reverse].first_panel];
    for (int block = 0; block < star.blocks; ++block)
        for (int tile = 0; tile * width < from->slots; ++tile)
            transpose_tile(r + from[block].first_residual + tile * width * width,
                           r + to[tile].first_residual + block * width * width, width);
}

inline Floats least_of(const Floats* r, int first, int end) {
    Floats low = splat(StarFrame::barrier);
    Floats other = low;
    for (; first + 1 < end; first += 2) {
        low = lesser(low, r[first]);
        other = lesser(other, r[first + 1]);
    }
    return lesser(other, first < end ? lesser(low, r[first]) : low);
}

inline void star_minima(StarFrame& frame) {
    for (int number = 0; const StarFrame::Panel& panel : frame.panels)
        vectors_at(frame.least, 0)[number++] = least_of(
            vectors_at(frame.residuals, panel.first_residual), frame.sparse ? 1 : 0, panel.slots);
}

/// The best step for one star, on the dual smoothed at the temperature T.
///
/// A pair has the weight 2^(−r/T). First the tolls move, so that no place holds more than one
/// neighbour. Then the potentials do, so that the centre's own cost and each of its arcs give a
/// place the same weight, and the weights of all places sum to one.
class StarStep {
   public:
    StarStep(StarFrame& frame, const StarFrame::Star& star, StarSteps steps)
        : frame_(frame),
          star_(star),
          steps_(steps),
          per_degree_(1 / steps.temperature),
          arcs_(frame.arcs.data() + star.first_arc),
          lead_(vectors_at(frame.lead, star.first_lane)),
          height_(vectors_at(frame.height, star.first_lane)),
          toll_steps_(vectors_at(frame.toll_steps, star.first_toll)),
          soft_(vectors_at(frame.scratch, 0)),
          columns_(soft_ + star.blocks * star.arcs),
          sums_(columns_ + star.columns),
          weights_(sums_ + star.arcs) {}

    void run() {
        const int* const place = &frame_.place[star_.first_lane];
        float* const height = &frame_.height[star_.first_lane];
        for (int p = 0; p < star_.size; ++p) height[p] = frame_.price[place[p]];
        const float share = 1 / static_cast<float>(star_.arcs + 1);
        Floats top = splat(-StarFrame::barrier);
        for (int block = 0; block < star_.blocks; ++block) {
            const Floats arcs = weigh(block);
            const Floats mean = (height_[block] + lead_[block] + arcs) * share;
            height_[block] = live(block) ? -mean * per_degree_ : splat(-StarFrame::barrier);
            top = greater(top, height_[block]);
        }
        top = across(top, Greatest{});
        Floats mass{};
        for (int block = 0; block < star_.blocks; ++block) mass += exp2(height_[block] - top);
        const Floats excess = log2(across(mass, Sum{}));
        for (int block = 0; block < star_.blocks; ++block) {
            height_[block] = live(block) ? height_[block] - top - excess : Floats{};
            move(block);
            sums_[0] = exp2(height_[block]);
            const int first = block * lanes<float>;
            for (int lane = 0; lane < std::min(lanes<float>, star_.size - first); ++lane) {
                StarFrame::Load& load = frame_.load[place[first + lane]];
                load.weight += sums_[0][lane];
                load.response += sums_[0][lane] * share;
            }
        }
        for (int arc = 0; arc < star_.arcs; ++arc) mirror_arc(frame_, star_, star_.first_arc + arc);
    }

   private:
    [[nodiscard]] Ints live(int block) const {
        return lane_numbers<float>(block * lanes<float>, EachLane<float>{}) < star_.size;
    }
    [[nodiscard]] StarFrame::Panel panel(int arc, int block) const {
        return frame_.panels[arcs_[arc].first_panel + block];
    }
    [[nodiscard]] Floats stretched(Floats step, float part, Floats last) const {
        const Floats reach = splat(steps_.reach * steps_.temperature);
        last = StarSteps::momentum * (step * last > 0 ? last : last * StarSteps::restart);
        return step + lesser(greater(part * step + last, -reach), reach);
    }

    /// Moves the tolls, and gives the sum over the arcs of the soft minima that are then left.
    Floats weigh(int block) {
        Floats* const soft = soft_ + block * star_.arcs;
        const Floats slope = splat(bits_per_octave * per_degree_);
        const Floats faintest = splat(bits_of_one - octaves * bits_per_octave);
        Floats* w = weights_;
        for (int arc = 0; arc < star_.arcs; ++arc) {
            const auto [first, slots] = panel(arc, block);
            const Floats* const r = vectors_at(frame_.residuals, first);
            const Floats low = soft[arc] = least_of(r, 0, slots);
            Floats sum{};
            for (int t = 0; t < slots; ++t, ++w) {
                const Floats bits = greater(bits_of_one + slope * (low - r[t]), faintest);
                *w = reinterpret_cast<Floats>(__builtin_convertvector(bits, Ints));
                sum += *w;
            }
            sums_[arc] = sum;
        }
        if (star_.columns > 0) move_tolls(block);
        Floats total{};
        for (int arc = 0; arc < star_.arcs; ++arc)
            total += soft[arc] -= steps_.temperature * log2(sums_[arc]);
        return total;
    }

    void move_tolls(int block) {
        const int count = frame_.sparse ? panel(0, block).slots : star_.columns;
        Floats* const columns = columns_;
        for (int c = 0; c < count; ++c) columns[c] = Floats{};
        const Floats* w = weights_;
        for (int arc = 0; arc < star_.arcs; ++arc) {
            const int* const column = &frame_.columns[arcs_[arc].first_column];
            const Floats per_sum = 1 / sums_[arc];
            for (int t = 0, slots = panel(arc, block).slots; t < slots; ++t)
                columns[column[t]] += per_sum * *w++;
        }
        Floats* const tolls = vectors_at(frame_.tolls, star_.first_toll) + block * star_.columns;
        Floats* const rises = toll_steps_ + block * star_.columns;
        const Floats temperature = live(block) ? splat(steps_.temperature) : Floats{};
        Floats paid{};
        rises[0] = Floats{};
        columns[0] = splat(1.0F);
        for (int c = 1; c < count; ++c) {
            const Floats wanted =
                stretched(temperature * log2(columns[c]), StarSteps::toll_stretch, rises[c]);
            const Floats rise = rises[c] = greater(wanted, -tolls[c]);
            tolls[c] += rise;
            paid += rise;
            columns[c] = exp2(-rise * per_degree_);
        }
        lead_[block] -= paid;
        w = weights_;
        for (int arc = 0; arc < star_.arcs; ++arc) {
            const int* const column = &frame_.columns[arcs_[arc].first_column];
            Floats sum{};
            for (int t = 0, slots = panel(arc, block).slots; t < slots; ++t)
                sum += columns[column[t]] * *w++;
            sums_[arc] = sum;
        }
    }

    void move(int block) {
        const Floats* const rises = toll_steps_ + block * star_.columns;
        for (int arc = 0; arc < star_.arcs; ++arc) {
            const Floats wanted =
                soft_[block * star_.arcs + arc] + steps_.temperature * height_[block];
            Floats& last = vectors_at(frame_.u_steps, 0)[arcs_[arc].first_panel + block];
            const Floats step = last =
                live(block) ? stretched(wanted, StarSteps::stretch, last) : Floats{};
            vectors_at(frame_.u, 0)[arcs_[arc].first_panel + block] += step;
            lead_[block] += step;
            const auto [first, slots] = panel(arc, block);
            Floats* const r = vectors_at(frame_.residuals, first);
            const int* const column = &frame_.columns[arcs_[arc].first_column];
            if (star_.columns == 0)
                for (int t = 0; t < slots; ++t) r[t] -= step;
            else
                for (int t = 0; t < slots; ++t) r[t] += rises[column[t]] - step;
        }
    }

    StarFrame& frame_;
    const StarFrame::Star star_;
    const StarSteps steps_;
    const float per_degree_;
    const StarFrame::Arc* arcs_;
    Floats* lead_;
    Floats* height_;
    Floats* toll_steps_;
    /// Scratch space. For each block: the arcs' soft minima.
    Floats* soft_;
    /// For one block: the weights by column, by arc, and of each pair.
    Floats* columns_;
    Floats* sums_;
    Floats* weights_;
};

inline void star_sweep(StarFrame& frame, StarSteps steps) {
    for (const StarFrame::Star& star : frame.stars) StarStep(frame, star, steps).run();
}

inline void find_tolls(const StarFrame& frame, const StarFrame::Star& star,
                       std::vector<StarFrame::Toll>& found) {
    found.clear();
    const float* tolls = frame.tolls.data() + star.first_toll;
    for (int first = 0; first < star.size; first += lanes<float>)
        for (int column = 0; column < star.columns; ++column, tolls += lanes<float>) {
            for (unsigned bits = positive_lanes(load(tolls)); bits != 0; bits &= bits - 1) {
                const int lane = std::countr_zero(bits);
                found.push_back({first + lane, column, tolls[lane]});
            }
        }
}

/// A guess, for every assignment at once, at how far the bound would rise if it were made. The
/// residuals are used up.
///
/// The parent lets each assignment see its own weights on a neighbour's places. In a child the
/// neighbour's weights move far less than that. So the assignment is charged its residuals at the
/// neighbour's present weights, as softened at a `stiffness` well above the temperature.
inline void star_outlook(StarFrame& frame, float temperature, float stiffness,
                         Buffer<float>& rise) {
    for (const StarFrame::Star& star : frame.stars)
        for (int arc = star.first_arc; arc < star.first_arc + star.arcs; ++arc) {
            for (int block = 0; block < star.blocks; ++block) {
                const auto [first, slots] = frame.panels[frame.arcs[arc].first_panel + block];
                Floats* const r = vectors_at(frame.residuals, first);
                const Floats prior =
                    (temperature - stiffness) * vectors_at(frame.height, star.first_lane)[block];
                for (int t = 0; t < slots; ++t) r[t] += prior;
            }
            mirror_arc(frame, star, arc);
        }
    // Both ends' priors are in the residuals now, and an assignment's own must come out again.
    rise.assign(frame.height.size(), 0);
    for (const StarFrame::Star& star : frame.stars)
        for (int arc = star.first_arc; arc < star.first_arc + star.arcs; ++arc)
            for (int block = 0; block < star.blocks; ++block) {
                const auto [first, slots] = frame.panels[frame.arcs[arc].first_panel + block];
                const Floats* const r = vectors_at(frame.residuals, first);
                const Floats low = least_of(r, 0, slots);
                Floats sum{};
                for (int t = 0; t < slots; ++t) sum += exp2((low - r[t]) * (1 / stiffness));
                const Floats own = vectors_at(frame.height, star.first_lane)[block];
                vectors_at(rise, star.first_lane)[block] += low + stiffness * (own - log2(sum));
            }
}

inline constexpr StarKernels star_table{lanes<float>, star_sweep, star_minima,
                                        mirror_arc,   find_tolls, star_outlook};
