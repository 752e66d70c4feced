package ipopt

// A Group holds the options of Ipopt 3.14 on one topic. Its lists of names are separated by white space.
type Group struct {
	Topic string
	// Same names those that saddle has under the same name.
	Same string
	// Translated holds those that stand for options of saddle's with other names.
	Translated []Option
	// Ignored names those that steer a part of Ipopt which saddle does not have.
	Ignored string
}

// Table holds every option in Ipopt's manual. The table of translations in docs/ipopt.md is made from it.
var Table = []Group{
	{
		Topic: "termination",
		Same: `tol max_iter max_wall_time max_cpu_time dual_inf_tol constr_viol_tol compl_inf_tol acceptable_tol
			acceptable_iter acceptable_dual_inf_tol acceptable_constr_viol_tol acceptable_compl_inf_tol acceptable_obj_change_tol`,
		Ignored: "s_max diverging_iterates_tol mu_target",
	},
	{
		Topic: "output",
		Same: `print_level output_file file_print_level file_append print_user_options print_options_documentation
			print_frequency_iter print_frequency_time sb`,
		Ignored: "print_timing_statistics print_options_mode print_advanced_options print_info_string inf_pr_output",
	},
	{
		Topic: "the AMPL interface",
		Same:  "wantsol",
		Translated: []Option{
			{Name: "maxit", As: "max_iter"},
			{Name: "outlev", As: "print_level"},
		},
		Ignored: "halt_on_ampl_error",
	},
	{
		Topic: "the problem",
		Same:  "nlp_lower_bound_inf nlp_upper_bound_inf",
		Ignored: `fixed_variable_treatment dependency_detector dependency_detection_with_rhs num_linear_variables
			jacobian_approximation gradient_approximation findiff_perturbation kappa_d bound_relax_factor
			honor_original_bounds check_derivatives_for_naninf grad_f_constant jac_c_constant jac_d_constant
			hessian_constant`,
	},
	{
		Topic: "scaling",
		Same:  "obj_scaling_factor",
		Translated: []Option{
			{Name: "nlp_scaling_method", Words: []Word{
				{"none", "scaling=no scaling_factors=no"},
				{"user-scaling", "scaling=yes scaling_factors=yes"},
				{"gradient-based", "scaling=yes scaling_factors=no"},
				{"equilibration-based", "scaling=yes scaling_factors=no"},
			}},
		},
		Ignored: `nlp_scaling_max_gradient nlp_scaling_obj_target_gradient nlp_scaling_constr_target_gradient
			nlp_scaling_min_value`,
	},
	{
		Topic: "the start",
		Same:  "bound_push",
		Ignored: `bound_frac slack_bound_push slack_bound_frac constr_mult_init_max bound_mult_init_val bound_mult_init_method
			least_square_init_primal least_square_init_duals`,
	},
	{
		Topic: "warm starts",
		Same:  "warm_start_bound_push",
		Translated: []Option{
			{Name: "warm_start_init_point", As: "warm_start"},
		},
		Ignored: `warm_start_same_structure warm_start_bound_frac warm_start_slack_bound_push warm_start_slack_bound_frac
			warm_start_mult_bound_push warm_start_mult_init_max warm_start_entire_iterate warm_start_target_mu`,
	},
	{
		Topic:   "other",
		Same:    "option_file_name",
		Ignored: "replace_bounds skip_finalize_solution_call timing_statistics",
	},
	{
		Topic: "the barrier parameter",
		Same:  "mu_init",
		Translated: []Option{
			{Name: "mu_strategy", Words: []Word{{"monotone", "barrier_monotone=yes"}, {"adaptive", "barrier_monotone=no"}}},
		},
		Ignored: `mu_max_fact mu_max mu_min adaptive_mu_globalization adaptive_mu_kkterror_red_iters
			adaptive_mu_kkterror_red_fact filter_margin_fact filter_max_margin adaptive_mu_restore_previous_iterate
			adaptive_mu_monotone_init_factor adaptive_mu_kkt_norm_type mu_oracle fixed_mu_oracle barrier_tol_factor
			mu_linear_decrease_factor mu_superlinear_decrease_power mu_allow_fast_monotone_decrease tau_min sigma_max
			sigma_min quality_function_norm_type quality_function_centrality quality_function_balancing_term
			quality_function_max_section_steps quality_function_section_sigma_tol quality_function_section_qf_tol`,
	},
	{
		Topic: "the line search",
		Ignored: `line_search_method alpha_red_factor accept_every_trial_step accept_after_max_steps alpha_for_y alpha_for_y_tol
			tiny_step_tol tiny_step_y_tol watchdog_shortened_iter_trigger watchdog_trial_iter_max theta_max_fact
			theta_min_fact eta_phi delta s_phi s_theta gamma_phi gamma_theta alpha_min_frac max_soc kappa_soc obj_max_inc
			max_filter_resets filter_reset_trigger corrector_type skip_corr_if_neg_curv skip_corr_in_monotone_mode
			corrector_compl_avrg_red_fact soc_method nu_init nu_inc rho kappa_sigma recalc_y recalc_y_feas_tol slack_move
			constraint_violation_norm_type`,
	},
	{
		Topic:   "the linear solver",
		Ignored: "linear_solver linear_system_scaling hsllib pardisolib linear_scaling_on_demand",
	},
	{
		Topic: "the step",
		Ignored: `mehrotra_algorithm fast_step_computation min_refinement_steps max_refinement_steps residual_ratio_max
			residual_ratio_singular residual_improvement_factor neg_curv_test_tol neg_curv_test_reg
			max_hessian_perturbation min_hessian_perturbation perturb_inc_fact_first perturb_inc_fact perturb_dec_fact
			first_hessian_perturbation jacobian_regularization_value jacobian_regularization_exponent perturb_always_cd`,
	},
	{
		Topic: "restoration",
		Ignored: `expect_infeasible_problem expect_infeasible_problem_ctol expect_infeasible_problem_ytol start_with_resto
			soft_resto_pderror_reduction_factor max_soft_resto_iters required_infeasibility_reduction max_resto_iter
			evaluate_orig_obj_at_resto_trial resto_penalty_parameter resto_proximity_weight bound_mult_reset_threshold
			constr_mult_reset_threshold resto_failure_feasibility_threshold`,
	},
	{
		Topic: "the Hessian",
		Translated: []Option{
			{Name: "limited_memory_max_history", As: "memory", Words: []Word{{"0", "memory=1"}}},
			{Name: "hessian_approximation", Words: []Word{{"exact", "hessian=exact"}, {"limited-memory", "hessian=lbfgs"}}},
		},
		Ignored: `limited_memory_aug_solver limited_memory_update_type limited_memory_initialization limited_memory_init_val
			limited_memory_init_val_max limited_memory_init_val_min limited_memory_max_skipping
			limited_memory_special_for_resto hessian_approximation_space`,
	},
	{
		Topic: "checking derivatives",
		Translated: []Option{
			{Name: "derivative_test", Words: []Word{
				{"none", "check_derivatives=no"},
				{"first-order", "check_derivatives=yes"},
				{"second-order", "check_derivatives=yes"},
				{"only-second-order", "check_derivatives=yes"},
			}},
		},
		Ignored: `derivative_test_first_index derivative_test_perturbation derivative_test_tol derivative_test_print_all
			point_perturbation_radius`,
	},
	{
		Topic: "MA27",
		Ignored: `ma27_print_level ma27_pivtol ma27_pivtolmax ma27_liw_init_factor ma27_la_init_factor ma27_meminc_factor
			ma27_skip_inertia_check ma27_ignore_singularity`,
	},
	{
		Topic: "MA57",
		Ignored: `ma57_print_level ma57_pivtol ma57_pivtolmax ma57_pre_alloc ma57_pivot_order ma57_automatic_scaling
			ma57_block_size ma57_node_amalgamation ma57_small_pivot_flag`,
	},
	{
		Topic: "MA77",
		Ignored: `ma77_print_level ma77_buffer_lpage ma77_buffer_npage ma77_file_size ma77_maxstore ma77_nemin ma77_small
			ma77_static ma77_u ma77_umax ma77_order`,
	},
	{
		Topic:   "MA86",
		Ignored: "ma86_print_level ma86_nemin ma86_small ma86_static ma86_u ma86_umax ma86_scaling ma86_order",
	},
	{
		Topic: "MA97",
		Ignored: `ma97_print_level ma97_nemin ma97_small ma97_u ma97_umax ma97_scaling ma97_scaling1 ma97_switch1 ma97_scaling2
			ma97_switch2 ma97_scaling3 ma97_switch3 ma97_order ma97_solve_blas3`,
	},
	{
		Topic: "Pardiso",
		Ignored: `pardiso_matching_strategy pardiso_redo_symbolic_fact_only_if_inertia_wrong
			pardiso_repeated_perturbation_means_singular pardiso_msglvl pardiso_skip_inertia_check
			pardiso_max_iterative_refinement_steps pardiso_order pardiso_max_iter pardiso_iter_relative_tol
			pardiso_iter_coarse_size pardiso_iter_max_levels pardiso_iter_dropping_factor pardiso_iter_dropping_schur
			pardiso_iter_max_row_fill pardiso_iter_inverse_norm_factor pardiso_iterative pardiso_max_droptol_corrections`,
	},
	{
		Topic: "MKL's Pardiso",
		Ignored: `pardisomkl_matching_strategy pardisomkl_redo_symbolic_fact_only_if_inertia_wrong
			pardisomkl_repeated_perturbation_means_singular pardisomkl_msglvl pardisomkl_skip_inertia_check
			pardisomkl_max_iterative_refinement_steps pardisomkl_order`,
	},
	{
		Topic: "SPRAL",
		Ignored: `spral_cpu_block_size spral_gpu_perf_coeff spral_ignore_numa spral_max_load_inbalance spral_min_gpu_work
			spral_nemin spral_order spral_pivot_method spral_print_level spral_scaling spral_scaling_1 spral_scaling_2
			spral_scaling_3 spral_switch_1 spral_switch_2 spral_switch_3 spral_small spral_small_subtree_threshold spral_u
			spral_umax spral_use_gpu`,
	},
	{
		Topic: "WSMP",
		Ignored: `wsmp_num_threads wsmp_ordering_option wsmp_ordering_option2 wsmp_pivtol wsmp_pivtolmax wsmp_scaling
			wsmp_singularity_threshold wsmp_write_matrix_iteration wsmp_skip_inertia_check wsmp_no_pivoting wsmp_max_iter
			wsmp_inexact_droptol wsmp_inexact_fillin_limit`,
	},
	{
		Topic: "MUMPS",
		Ignored: `mumps_print_level mumps_pivtol mumps_pivtolmax mumps_mem_percent mumps_permuting_scaling mumps_pivot_order
			mumps_scaling mumps_dep_tol`,
	},
	{
		Topic:   "MA28",
		Ignored: "ma28_pivtol",
	},
}

// linearSolvers are the values of linear_solver. Clients try a name to learn whether it may be
// used, so although the option is ignored, its value is checked.
const linearSolvers = "ma27 ma57 ma77 ma86 ma97 pardiso pardisomkl spral wsmp mumps custom"

// keywords are what "ipopt -=" lists: the options that every release takes on its command line.
// Clients send the others in an option file.
const keywords = `acceptable_compl_inf_tol acceptable_constr_viol_tol acceptable_dual_inf_tol acceptable_tol alpha_for_y bound_frac
	bound_mult_init_val bound_push bound_relax_factor compl_inf_tol constr_mult_init_max constr_viol_tol
	diverging_iterates_tol dual_inf_tol expect_infeasible_problem file_print_level halt_on_ampl_error hessian_approximation
	honor_original_bounds linear_scaling_on_demand linear_solver linear_system_scaling ma27_pivtol ma27_pivtolmax
	ma57_pivot_order ma57_pivtol ma57_pivtolmax max_cpu_time max_iter max_refinement_steps max_soc maxit
	min_refinement_steps mu_init mu_max mu_oracle mu_strategy nlp_scaling_max_gradient nlp_scaling_method obj_scaling_factor
	option_file_name outlev output_file pardiso_matching_strategy print_level print_options_documentation print_user_options
	required_infeasibility_reduction slack_bound_frac slack_bound_push tol wantsol warm_start_bound_push
	warm_start_init_point warm_start_mult_bound_push watchdog_shortened_iter_trigger`
