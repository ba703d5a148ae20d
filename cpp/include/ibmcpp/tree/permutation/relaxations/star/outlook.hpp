// Predicts every child of a node from the star ascent's last numbers, without trying any.
//
// An assignment gets a predicted rise of the bound. The work below it is taken to grow as a power
// of the gap that this rise leaves. Branching picks the line with the least work.
#pragma once

#include <algorithm>
#include <cmath>

#include "ibmcpp/tree/permutation/relaxations/star/ascent.hpp"

namespace ibmcpp::tree {

class StarOutlook {
   public:
    explicit StarOutlook(const StarKernels& kernels) : kernels_(kernels) {}

    /// Looks ahead from an ascent that has just been evaluated, and uses up its residuals.
    void look(StarAscent& ascent, float gap) {
        StarFrame& frame = ascent.frame();
        const float stiffness = heat_stiffness * ascent.temperature +
                                gap_stiffness * gap / static_cast<float>(ascent.terms());
        kernels_.outlook(frame, ascent.temperature, stiffness, rise_);
        float typical = 0;
        for (const StarFrame::Star& star : frame.stars) {
            const float per_halving = unlikely * gap * static_cast<float>(star.arcs);
            for (int lane = star.first_lane; lane < star.first_lane + star.size; ++lane) {
                const float halvings = std::min(-frame.height[lane], 60.0F);
                rise_[lane] = charged * std::max(rise_[lane], 0.0F) + reduced * ascent.rise[lane] +
                              per_halving * std::min(halvings, 6.0F);
                typical += std::exp2(-halvings) * rise_[lane];
            }
        }
        gap_ = gap;
        level_ = level_gap * gap + level_rise * typical / static_cast<float>(frame.stars.size());
    }

    [[nodiscard]] float gap_of(int lane) const { return std::max(0.0F, gap_ - rise_[lane]); }

    [[nodiscard]] float work_for(float gap) const { return std::pow(1 + gap / level_, power); }

   private:
    // A child's neighbours move as at so many temperatures, plus so many gaps per arc.
    static constexpr float heat_stiffness = 7, gap_stiffness = 0.5;
    // The parts in a rise of their charge, of the reduced cost, and of the gap for each halving of
    // the weight and each arc. Then those of a typical rise and of the gap in a level.
    static constexpr float charged = 0.85, reduced = 0.2, unlikely = 0.005;
    static constexpr float level_rise = 0.95, level_gap = 0.13;
    static constexpr float power = 9;

    const StarKernels& kernels_;
    Buffer<float> rise_;
    float gap_ = 0;
    float level_ = 1;
};

}  // namespace ibmcpp::tree
