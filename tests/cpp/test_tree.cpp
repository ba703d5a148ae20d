// The tree's parts, each held to enumeration. They make one program, since the headers take long to
// compile.
#include "tree/exact.hpp"
#include "tree/heuristics.hpp"
#include "tree/problem.hpp"
#include "tree/relaxations.hpp"
#include "tree/root.hpp"
#include "tree/rows.hpp"
#include "tree/search.hpp"
#include "tree/sharing.hpp"
#include "tree/stars.hpp"

int main() {
    using namespace ibmcpp::test;
    return run({
        {"LAP", lap_is_optimal_or_shows_why_not},
        {"normal form", the_normal_form_keeps_every_cost},
        {"overflow", large_numbers_are_an_error},
        {"squares", the_gram_matrix_is_the_squares_and_triangles},
        {"regions", the_regions_of_a_grid_are_its_half_planes},
        {"exact bound", any_numbers_give_a_valid_bound},
        {"ascent", the_floats_foretell_the_exact_bound_and_beat_sorting},
        {"star bound", any_potentials_and_tolls_give_a_valid_bound},
        {"star ascent", the_star_ascent_foretells_the_exact_bound_and_raises_it},
        {"star rounding", a_broad_beam_rounds_any_dual_to_the_optimum},
        {"star search", a_search_by_stars_finds_the_optimum},
        {"automorphisms", automorphisms_of_a_cube},
        {"search", the_search_finds_the_optimum},
        {"sizes", a_search_with_sizes_finds_the_optimum},
        {"limit", a_stopped_search_is_not_finished},
        {"resuming", siblings_without_a_state_share_a_parent},
        {"products", products_agree_with_plain_loops},
        {"square", a_square_has_its_whole_lower_triangle},
        {"face", the_projection_lands_on_the_face_in_any_units},
        {"short products", short_products_are_nearly_right},
        {"stopping", a_node_goes_on_while_that_costs_less_than_its_children},
        {"splitting", the_splitting_prunes},
        {"divergence", the_search_recovers_from_divergence},
        {"diverged state", a_state_that_has_diverged_is_not_passed_on},
        {"pieces", pieces_cover_a_loop_once_on_two_threads},
        {"shared root", a_root_in_pieces_gets_the_same_bound},
        {"narrow decompositions", a_wide_factor_is_decomposed_in_blocks},
        {"stopped root", a_stopped_root_certifies_only_within_its_grace},
        {"reserve", a_root_certifies_before_its_time_limit},
        {"climbing bound", the_bound_on_display_climbs_below_the_certified_one},
        {"memory", the_states_along_a_path_fit_the_estimate},
        {"trial", an_upgrade_promises_less_the_more_gap_it_leaves},
        {"heuristic", the_heuristic_alone_finds_small_optima},
        {"memetic search", the_heuristic_keeps_its_contract},
        {"order", another_order_of_nodes_proves_the_same},
        {"best first", the_best_node_comes_first_while_memory_lasts},
        {"forecast", one_dive_forecasts_an_even_tree},
        {"time share", the_heuristic_gets_time_while_it_succeeds_or_a_proof_is_out_of_reach},
        {"steps", steps_come_back_and_cut_ones_do_not},
    });
}
