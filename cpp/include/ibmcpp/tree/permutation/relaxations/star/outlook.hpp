// Predicts every child of a node from the star ascent's last numbers, without trying any.
//
// An assignment gets a predicted rise of the bound. The work below it is taken to grow as a power
// of the gap that this rise leaves. Branching picks the line with the least work.
#pragma once

#include <algorithm>
#include <cmath>

#include "ibmcpp/tree/permutation/relaxations/star/ascent.hpp"

namespace ibmcpp::tree {

namespace star_tuning {
// clang-format off
inline Parameter<float> stiffness{"star.stiffness", 8, "A child's neighbours are taken to move as they would at this multiple of the temperature."};
inline Parameter<float> gap_stiffness{"star.gap_stiffness", 0.65, "That stiffness also gets this many gaps per arc."};
inline Parameter<float> outlook{"star.outlook", 0.85, "A child's predicted rise is this part of what its neighbours would then charge."};
inline Parameter<float> rise{"star.rise", 0.2, "The predicted rise also gets this part of the assignment's reduced cost."};
inline Parameter<float> surprise{"star.surprise", 0.0055, "It also gets this part of the gap for each arc and each halving of the assignment's weight."};
inline Parameter<float> power{"star.power", 11, "The work below a child is (1 + its gap / level) to this power."};
inline Parameter<float> level_rise{"star.level_rise", 0.95, "The level is this multiple of the rise that a typical assignment brings."};
inline Parameter<float> level_gap{"star.level_gap", 0.13, "The level also gets this part of the gap."};
inline Parameter<float> pruned_work{"star.pruned_work", 0.38, "A child that is only just pruned adds this much work to that."};
// clang-format on
}  // namespace star_tuning

class StarOutlook {
   public:
    explicit StarOutlook(const StarKernels& kernels) : kernels_(kernels) {}

    /// Looks ahead from an ascent that has just been evaluated, and uses up its residuals.
    void look(StarAscent& ascent, float gap) {
        namespace tuning = star_tuning;
        StarFrame& frame = ascent.frame();
        const float stiffness = tuning::stiffness() * ascent.temperature +
                                tuning::gap_stiffness() * gap / static_cast<float>(ascent.terms());
        kernels_.outlook(frame, ascent.temperature, stiffness, rise_);
        const float outlook = tuning::outlook();
        const float reduced = tuning::rise();
        float typical = 0;
        for (const StarFrame::Star& star : frame.stars) {
            const float surprise = tuning::surprise() * gap * static_cast<float>(star.arcs);
            for (int lane = star.first_lane; lane < star.first_lane + star.size; ++lane) {
                const float halvings = std::min(-frame.height[lane], 60.0F);
                rise_[lane] = outlook * std::max(rise_[lane], 0.0F) + reduced * ascent.rise[lane] +
                              surprise * std::min(halvings, 6.0F);
                typical += std::exp2(-halvings) * rise_[lane];
            }
        }
        gap_ = gap;
        level_ = tuning::level_gap() * gap +
                 tuning::level_rise() * typical / static_cast<float>(frame.stars.size());
    }

    [[nodiscard]] float gap_of(int lane) const { return std::max(0.0F, gap_ - rise_[lane]); }

    [[nodiscard]] float work_of(int lane) const {
        return work_for(gap_of(lane)) + star_tuning::pruned_work() * gap_ / (gap_ + rise_[lane]);
    }

    /// For the assignment of an idle centre, which raises nothing.
    [[nodiscard]] float idle_work() const { return 2 * work_for(gap_); }

   private:
    [[nodiscard]] float work_for(float gap) const {
        return std::pow(1 + gap / level_, star_tuning::power());
    }

    const StarKernels& kernels_;
    Buffer<float> rise_;
    float gap_ = 0;
    float level_ = 1;
};

}  // namespace ibmcpp::tree
