// Clusters of points by average linkage: the two groups with the least mean distance join, until
// one is left.
#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "ibmcpp/checked.hpp"
#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

struct Cluster {
    std::vector<int> points;
    /// The mean distance at which it was formed, and at which it joined another.
    double formed = 0;
    double joined = std::numeric_limits<double>::infinity();
    /// The place of the cluster that it became a part of.
    int parent = std::numeric_limits<int>::max();
};

/// First the single points, and then each cluster as it is formed.
inline std::vector<Cluster> dendrogram_of(const Matrix<Int>& distance) {
    const int n = distance.rows();
    std::vector<Cluster> clusters(n);
    Matrix<double> apart(n, n);
    // The cluster that each row of `apart` stands for, and the rows that are in use.
    std::vector<int> cluster_of(n);
    std::iota(cluster_of.begin(), cluster_of.end(), 0);
    std::vector<int> rows = cluster_of;
    for (int k = 0; k < n; ++k) {
        clusters[k] = {.points = {k}, .formed = std::numeric_limits<double>::lowest()};
        for (int l = 0; l < n; ++l)
            apart[k][l] = static_cast<double>(distance[k][l] + distance[l][k]) / 2;
    }
    while (rows.size() > 1) {
        int kept = rows[0];
        int gone = rows[1];
        for (auto k = rows.begin(); k != rows.end(); ++k)
            for (auto l = k + 1; l != rows.end(); ++l)
                if (apart[*k][*l] < apart[kept][gone]) {
                    kept = *k;
                    gone = *l;
                }
        Cluster both{.points = {}, .formed = apart[kept][gone]};
        for (const int row : {kept, gone}) {
            Cluster& part = clusters[cluster_of[row]];
            both.points.insert(both.points.end(), part.points.begin(), part.points.end());
            part.joined = both.formed;
            part.parent = static_cast<int>(clusters.size());
        }
        const double share = static_cast<double>(clusters[cluster_of[gone]].points.size()) /
                             static_cast<double>(both.points.size());
        std::erase(rows, gone);
        for (const int row : rows)
            apart[row][kept] = apart[kept][row] += share * (apart[gone][row] - apart[kept][row]);
        cluster_of[kept] = static_cast<int>(clusters.size());
        clusters.push_back(both);
    }
    return clusters;
}

}  // namespace ibmcpp::tree
