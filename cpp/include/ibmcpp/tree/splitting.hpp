// The floating-point search for a factor W: Peaceman-Rachford splitting on the doubly non-negative
// relaxation.
//
// The lifted solution Y = (1,x)(1,x)ᵀ is positive semidefinite on the face, and lies in [0, 1] with
// zeros at impossible pairs. The splitting reflects in these two sets by turns. Its state is
// M = Y + Z/β for a dual Z, and the negative part of M gives W.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "ibmcpp/tree/column.hpp"
#include "ibmcpp/tree/negative_part.hpp"

namespace ibmcpp::tree {

/// The state of the splitting, which a column's replacements start from.
struct Lifted {
    std::vector<int> facilities;
    std::vector<int> locations;
    Matrix<float> primal;
    Matrix<float> state;
    /// The vectors that `NegativePart` tracked.
    Matrix<float> basis;
    /// In units of cost.
    float beta = 0;
};

class Splitting {
   public:
    explicit Splitting(const Lapack& lapack) : algebra_(lapack), negative_(algebra_) {}

    /// Starts from the mean of all solutions, and a dual that cancels the costs.
    void start(const Subproblem& sub) {
        prepare(sub);
        const auto m = static_cast<float>(m_);
        Matrix<float> centred = costs_;
        project_on_face(centred, m_);
        centred = centred.transposed();
        project_on_face(centred, m_);
        double squares = 0;
        for (const float x : centred.entries()) squares += double{x} * x;
        lifted.beta = std::max(static_cast<float>(1.3 * std::sqrt(squares) / m), 1e-3F);
        lifted.primal.assign(size_, size_, 1 / (m * m));
        for (int a = 0; a < size_; ++a)
            lifted.primal[a][a] = lifted.primal[a][0] = lifted.primal[0][a] = a == 0 ? 1 : 1 / m;
        settle_at_ = 15;
        lifted.state = lifted.primal;
        for (int a = 0; a < size_; ++a)
            for (int b = 0; b < size_; ++b) lifted.state[a][b] -= costs_[a][b] / lifted.beta;
        bar_impossible_pairs(sub);
    }

    /// Starts from an ancestor's state. What has been assigned since then joins the constant.
    void descend(const Lifted& ancestor, const Subproblem& sub, const Path& path) {
        prepare(sub);
        const auto index = [&ancestor](Assignment named) {
            const auto [i, k] = own_indices(ancestor.facilities, ancestor.locations, named);
            return 1 + i * static_cast<int>(ancestor.facilities.size()) + k;
        };
        std::vector<int> old{0};
        for (int i = 0; i < m_; ++i)
            for (int k = 0; k < m_; ++k) old.push_back(index(sub.named({i, k})));
        std::vector<int> assigned;
        for (const Assignment made : std::span(path).last(ancestor.facilities.size() - m_))
            assigned.push_back(index(made));
        inherit_state(ancestor, old, assigned);
        inherit_basis(ancestor, old, assigned);
        bar_impossible_pairs(sub);
    }

    /// One iteration. False if it broke down.
    bool iterate() {
        if (age_ == settle_at_) halve_beta();
        const bool afresh = age_ == next_full_ || negative_.crowded();
        if (afresh) next_full_ = age_ + std::clamp(2 * age_, 5, 30);
        ++age_;
        if (!negative_.update(lifted.state, m_, afresh)) return false;
        algebra_.square(negative_.factor, LinearAlgebra::plain, gram_);
        mirror(gram_);
        off_face_.measure(lifted.state, m_);

        const float per_beta = 1 / lifted.beta;
        std::vector<float> off_face(size_);
        for (int a = 0; a < size_; ++a) {
            off_face_.row(a, off_face.data());
            float* __restrict state = lifted.state[a];
            float* __restrict primal = lifted.primal[a];
            const float* gram = gram_[a];
            const float* costs = costs_[a];
            for (int b = 0; b < size_; ++b) {
                const float semidefinite = state[b] - off_face[b] + gram[b];
                const float reflected = 2 * semidefinite - state[b] - per_beta * costs[b];
                const float positive = reflected > 0 ? reflected : 0;
                primal[b] = positive < 1 ? positive : 1;
                state[b] += stride * (primal[b] - semidefinite);
            }
        }
        return std::isfinite(lifted.state[0][0]);
    }

    /// The iterations since the start.
    [[nodiscard]] int age() const { return age_; }
    /// Times √β, the W of the last iteration.
    [[nodiscard]] const Matrix<float>& factor() const { return negative_.factor; }
    /// Times β, its W·Wᵀ.
    [[nodiscard]] const Matrix<float>& gram() const { return gram_; }
    /// Times −2β, its potentials.
    [[nodiscard]] const Matrix<float>& multipliers() const { return off_face_.by_entry; }

    /// Hands the state over. It must be started again before the next iteration.
    std::shared_ptr<Lifted> bequeath() {
        lifted.basis = negative_.basis();
        return std::make_shared<Lifted>(std::move(lifted));
    }

    Lifted lifted;

   private:
    static constexpr float barrier = 1e25F;
    /// 2 is Peaceman-Rachford's, and 1 Douglas-Rachford's. Just under 2 is sure to converge.
    static constexpr float stride = 1.9F;

    void prepare(const Subproblem& sub) {
        m_ = sub.m;
        size_ = 1 + m_ * m_;
        age_ = next_full_ = 0;
        settle_at_ = -1;
        lifted.facilities = sub.facilities;
        lifted.locations = sub.locations;
        Matrix<float> b(m_, m_);
        std::ranges::copy(sub.b.entries(), b.entries().begin());
        const Matrix<float> b_mirror = b.transposed();
        costs_.assign(size_, size_);
        for (int i = 0; i < m_; ++i)
            for (int k = 0; k < m_; ++k) {
                const int ik = 1 + i * m_ + k;
                costs_[0][ik] = costs_[ik][0] = static_cast<float>(sub.linear[i][k]) / 2;
                for (int j = 0; j < m_; ++j) {
                    const float forward = static_cast<float>(sub.a[i][j]) / 2;
                    const float backward = static_cast<float>(sub.a[j][i]) / 2;
                    for (int l = 0; l < m_; ++l)
                        costs_[ik][1 + j * m_ + l] = forward * b[k][l] + backward * b_mirror[k][l];
                }
            }
    }

    /// A large β carries the dual far at a cold start, and half of it converges faster from there.
    void halve_beta() {
        lifted.beta /= 2;
        std::ranges::transform(lifted.state.entries(), lifted.primal.entries(), lifted.state[0],
                               [](float state, float primal) { return 2 * state - primal; });
    }

    /// `old` has the ancestor's index of each entry.
    void inherit_state(const Lifted& ancestor, const std::vector<int>& old,
                       const std::vector<int>& assigned) {
        lifted.beta = ancestor.beta;
        lifted.primal.reshape(size_, size_);
        lifted.state.reshape(size_, size_);
        for (int a = 0; a < size_; ++a)
            for (int b = 0; b < size_; ++b) {
                lifted.primal[a][b] = ancestor.primal[old[a]][old[b]];
                lifted.state[a][b] = ancestor.state[old[a]][old[b]];
            }
        const auto dual = [&ancestor](int a, int b) {
            return ancestor.state[a][b] - ancestor.primal[a][b];
        };
        for (const int a : assigned) {
            for (int b = 0; b < size_; ++b) {
                lifted.state[0][b] += dual(a, old[b]);
                lifted.state[b][0] += dual(a, old[b]);
            }
            for (const int b : assigned) lifted.state[0][0] += dual(a, b);
        }
    }

    /// Two more vectors span the change to the constant's row and column. Most columns are then
    /// dropped before their first full decomposition.
    void inherit_basis(const Lifted& ancestor, const std::vector<int>& old,
                       const std::vector<int>& assigned) {
        const int width = ancestor.basis.columns();
        Matrix<float> basis(size_, width + 2);
        for (int a = 0; a < size_; ++a) {
            std::copy_n(ancestor.basis[old[a]], width, basis[a]);
            basis[a][width] = lifted.state[0][a];
        }
        for (const int a : assigned)
            for (int c = 0; c < width; ++c) basis[0][c] += ancestor.basis[a][c];
        basis[0][width + 1] = 1;
        negative_.assume(std::move(basis), m_);
        next_full_ = 13;
    }

    /// A cost that no dual outweighs holds an entry of Y at 0, or at 1 for the constant.
    void bar_impossible_pairs(const Subproblem& sub) {
        costs_[0][0] = -barrier;
        for (int i = 0; i < m_; ++i)
            for (int k = 0; k < m_; ++k) {
                const int ik = 1 + i * m_ + k;
                for (int other = 0; other < m_; ++other) {
                    if (other != k) costs_[ik][1 + i * m_ + other] = barrier;
                    if (other != i) costs_[ik][1 + other * m_ + k] = barrier;
                }
                if (sub.allowed[i][k]) continue;
                for (int b = 0; b < size_; ++b) costs_[ik][b] = costs_[b][ik] = barrier;
            }
    }

    LinearAlgebra algebra_;
    NegativePart negative_;
    OffFace off_face_;
    Matrix<float> costs_;
    Matrix<float> gram_;
    int m_ = 0;
    int size_ = 0;
    int age_ = 0;
    int next_full_ = 0;
    int settle_at_ = -1;
};

}  // namespace ibmcpp::tree
