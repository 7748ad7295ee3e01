project:
  type: website
  resources: ["katex/**"]
  render: ["**/*.ipynb"]
  pre-render: ../.dev/quarto_hook.py before
  post-render: ../.dev/quarto_hook.py after

format:
  html:
    theme: [default, book.scss]
    toc: true
    include-after-body: scroll_hints.html
    code-copy: true
    code-overflow: wrap
    html-math-method: {method: katex, url: /katex/}
    grid: {body-width: 900px, sidebar-width: 290px, margin-width: 200px}

website:
  title: fesf_nb
  search: true
  page-navigation: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Guide
        contents:
          - guide/choosing.ipynb
          - guide/problem.ipynb
          - guide/symbols.ipynb
          - guide/stata_and_r.ipynb
          - guide/production_study.ipynb
          - guide/cost_study.ipynb
          - guide/distance_study.ipynb
          - guide/banks_study.ipynb
          - guide/dairy_study.ipynb
          - guide/boundaries.ipynb
          - guide/coverage.ipynb
          - guide/limits.ipynb
          - guide/departures.ipynb
          - guide/reference.ipynb
          - guide/entries.ipynb
          - section: Entries by subject
            contents:
              - guide/entries/models.ipynb
              - guide/entries/results.ipynb
              - guide/entries/tests.ipynb
              - guide/entries/economics.ipynb
              - guide/entries/reporting.ipynb
              - guide/entries/data.ipynb
              - guide/entries/extend.ipynb
          - guide/adding_a_paper.ipynb
          - guide/contributing.ipynb
          - guide/benchmarks.ipynb
          - guide/trials.ipynb
          - guide/heavy_tails.ipynb
          - guide/extensions.ipynb
          - guide/bibliography.ipynb
      - section: Classics
        contents:
          - classics/pooled.ipynb
          - classics/least_squares.ipynb
          - classics/unit_trends.ipynb
          - classics/linear_fe.ipynb
          - classics/scaled_draw.ipynb
          - classics/scaling_function.ipynb
          - classics/battese_coelli.ipynb
          - classics/rising_mean.ipynb
          - classics/integrated_rows.ipynb
          - classics/true_fe.ipynb
          - classics/true_re.ipynb
          - classics/four_component.ipynb
      - section: Papers
        contents:
          - section: Chen, Schmidt and Wang
            contents:
              - papers/chen_schmidt_wang/derivation.ipynb
              - papers/chen_schmidt_wang/model.ipynb
              - papers/chen_schmidt_wang/replication.ipynb
          - section: Wang and Ho
            contents:
              - papers/wang_ho/derivation.ipynb
              - papers/wang_ho/model.ipynb
              - papers/wang_ho/replication.ipynb
          - section: Emvalomatis, Stefanou and Oude Lansink
            contents:
              - papers/emvalomatis_2011/derivation.ipynb
              - papers/emvalomatis_2011/effect_draws.ipynb
              - papers/emvalomatis_2011/model.ipynb
              - papers/emvalomatis_2011/replication.ipynb
          - section: Belotti and Ilardi
            contents:
              - papers/belotti_ilardi/simulated.ipynb
              - papers/belotti_ilardi/simulated_model.ipynb
              - papers/belotti_ilardi/pairwise.ipynb
              - papers/belotti_ilardi/pairwise_model.ipynb
              - papers/belotti_ilardi/autocorrelated.ipynb
              - papers/belotti_ilardi/autocorrelated_law.ipynb
              - papers/belotti_ilardi/autocorrelated_model.ipynb
              - papers/belotti_ilardi/replication.ipynb
          - section: Emvalomatis
            contents:
              - papers/emvalomatis_2012/derivation.ipynb
              - papers/emvalomatis_2012/gibbs.ipynb
              - papers/emvalomatis_2012/states.ipynb
              - papers/emvalomatis_2012/likelihood.ipynb
              - papers/emvalomatis_2012/priors.ipynb
              - papers/emvalomatis_2012/proposal.ipynb
              - papers/emvalomatis_2012/sampler.ipynb
              - papers/emvalomatis_2012/posterior.ipynb
              - papers/emvalomatis_2012/model.ipynb
              - papers/emvalomatis_2012/replication.ipynb
      - section: Drift
        contents:
          - drift/derivation.ipynb
          - drift/likelihood.ipynb
          - drift/search.ipynb
          - drift/posterior.ipynb
          - drift/recursion.ipynb
          - drift/steps.ipynb
          - drift/nodes.ipynb
          - drift/grids.ipynb
      - section: Extensions
        contents:
          - extensions/determinants.ipynb
          - section: Endogenous
            contents:
              - extensions/endogenous/derivation.ipynb
              - extensions/endogenous/instruments.ipynb
              - extensions/endogenous/first_stage.ipynb
          - section: Classes
            contents:
              - extensions/classes/derivation.ipynb
              - extensions/classes/coordinates.ipynb
              - extensions/classes/mixture.ipynb
              - extensions/classes/groupings.ipynb
              - extensions/classes/hopping.ipynb
              - extensions/classes/chance.ipynb
              - extensions/classes/ascents.ipynb
              - extensions/classes/search.ipynb
              - extensions/classes/model.ipynb
          - section: Metafrontier
            contents:
              - extensions/metafrontier/model.ipynb
              - extensions/metafrontier/groups.ipynb
              - extensions/metafrontier/envelope.ipynb
      - section: Hypotheses
        contents:
          - hypotheses/tests.ipynb
          - hypotheses/no_inefficiency.ipynb
          - hypotheses/nesting.ipynb
          - hypotheses/profiles.ipynb
          - hypotheses/bootstrap.ipynb
      - section: Economics
        contents:
          - economics/translog.ipynb
          - economics/technology.ipynb
          - economics/regularity.ipynb
          - economics/curvature.ipynb
          - economics/unit_scores.ipynb
          - economics/ranking.ipynb
          - economics/targets.ipynb
          - economics/lasting_gaps.ipynb
      - section: Reporting
        contents:
          - reporting/audit.ipynb
          - reporting/tables.ipynb
          - reporting/latex.ipynb
          - reporting/plots.ipynb
          - reporting/report.ipynb
          - reporting/default_model.ipynb
          - reporting/evidence.ipynb
          - reporting/findings.ipynb
          - reporting/unit_tables.ipynb
          - reporting/charts.ipynb
          - reporting/appendix.ipynb
          - reporting/words.ipynb
          - reporting/html.ipynb
          - reporting/provenance.ipynb
          - reporting/demo.ipynb
      - section: Simulation
        contents:
          - simulation/designs.ipynb
          - simulation/monte_carlo.ipynb
          - section: Replication
            contents:
              - simulation/replication/overview.ipynb
              - simulation/replication/gains.ipynb
              - simulation/replication/comparison.ipynb
              - simulation/replication/experiments.ipynb
              - simulation/replication/applications.ipynb
              - simulation/replication/further_experiments.ipynb
              - simulation/replication/variants.ipynb
              - simulation/replication/running.ipynb
              - simulation/replication/verdicts.ipynb
              - simulation/replication/misses.ipynb
      - section: Lessons
        contents:
          - lessons/course.ipynb
          - lessons/lesson_1_noise.ipynb
          - lessons/lesson_2_heterogeneity.ipynb
          - lessons/lesson_3_incidental_parameters.ipynb
          - lessons/lesson_4_transforming.ipynb
          - lessons/lesson_5_integrating.ipynb
          - lessons/lesson_6_dynamics.ipynb
          - lessons/lesson_7_checks.ipynb
          - lessons/checks.ipynb
          - lessons/exercises.ipynb
          - lessons/sliders.ipynb
          - lessons/copies.ipynb
          - lessons/slides.ipynb
          - lessons/typeset.ipynb
      - section: Interface
        contents:
          - interface/public.ipynb
          - interface/extend.ipynb
          - interface/contract.ipynb
          - interface/cli.ipynb
          - interface/cli_models.ipynb
          - interface/cli_folder.ipynb
          - interface/legacy.ipynb
          - interface/old_modules.ipynb
      - section: Files
        contents:
          - files/datasets.ipynb
          - files/reading.ipynb
          - files/unpacking.ipynb
          - files/separators.ipynb
          - files/header.ipynb
          - files/footers.ipynb
          - files/cells.ipynb
          - files/missing.ipynb
          - files/shapes.ipynb
          - files/workbooks.ipynb
          - files/typed_files.ipynb
          - files/writing.ipynb
      - section: Model
        contents:
          - model/frontier.ipynb
          - model/options.ipynb
          - model/results.ipynb
      - section: Inference
        contents:
          - inference/fit.ipynb
          - inference/covariance.ipynb
          - inference/leverage.ipynb
          - inference/distribution.ipynb
          - inference/sources.ipynb
          - inference/predictions.ipynb
          - inference/paths.ipynb
          - inference/draws.ipynb
          - inference/score_slopes.ipynb
          - inference/forecasts.ipynb
          - inference/scales.ipynb
          - inference/marginal_effects.ipynb
          - inference/sign_flips.ipynb
          - inference/checks.ipynb
          - inference/advice.ipynb
          - inference/calls.ipynb
          - inference/simulated_residuals.ipynb
          - inference/influence.ipynb
          - inference/summary.ipynb
      - section: Core
        contents:
          - core/likelihood.ipynb
          - core/structure.ipynb
          - core/posterior.ipynb
          - core/simulator.ipynb
          - core/hints.ipynb
          - core/description.ipynb
          - core/effects.ipynb
          - core/equations.ipynb
          - core/layout.ipynb
          - core/starts.ipynb
          - core/boundaries.ipynb
          - core/verdicts.ipynb
          - core/fitter.ipynb
          - core/simulated_fitter.ipynb
          - core/chain_likelihood.ipynb
          - core/filter_search.ipynb
      - section: Laws
        contents:
          - laws/law.ipynb
          - laws/closed_forms.ipynb
          - laws/composed.ipynb
          - laws/noise.ipynb
          - laws/density.ipynb
          - laws/formula.ipynb
          - laws/scores.ipynb
          - laws/overall.ipynb
          - laws/mean_error.ipynb
          - laws/gamma.ipynb
          - laws/rayleigh.ipynb
          - laws/power.ipynb
          - laws/student.ipynb
          - laws/student_scores.ipynb
          - laws/standard.ipynb
          - laws/convolution.ipynb
          - laws/lattice.ipynb
          - laws/conditional.ipynb
          - laws/marginal_quantiles.ipynb
          - laws/quadratic_factor.ipynb
          - laws/quadratic_kernel.ipynb
      - section: Parameters
        contents:
          - parameters/parameter.ipynb
          - parameters/coordinates.ipynb
          - parameters/restrictions.ipynb
          - parameters/variables.ipynb
      - section: Panel
        contents:
          - panel/panel.ipynb
          - panel/specification.ipynb
          - panel/sample.ipynb
          - panel/frames.ipynb
          - panel/labels.ipynb
          - panel/units.ipynb
          - panel/periods.ipynb
          - panel/survey.ipynb
          - panel/matching.ipynb
          - panel/responses.ipynb
          - panel/levels.ipynb
          - section: Formula
            contents:
              - panel/formula/columns.ipynb
              - panel/formula/grammar.ipynb
              - panel/formula/expressions.ipynb
              - panel/formula/crossings.ipynb
              - panel/formula/recipes.ipynb
              - panel/formula/terms.ipynb
      - section: Numerics
        contents:
          - numerics/jets.ipynb
          - numerics/blocks.ipynb
          - numerics/newton.ipynb
          - numerics/constraints.ipynb
          - numerics/search.ipynb
          - numerics/normal.ipynb
          - numerics/normal_kernel.ipynb
          - numerics/bivariate.ipynb
          - numerics/interpolation.ipynb
          - numerics/mcmc_diagnostics.ipynb
          - section: Quadrature
            contents:
              - numerics/quadrature/integral.ipynb
              - numerics/quadrature/derivatives.ipynb
              - numerics/quadrature/integrand.ipynb
              - numerics/quadrature/heavy_tails.ipynb
              - numerics/quadrature/adaptive.ipynb
          - section: Filter
            contents:
              - numerics/filter/forward.ipynb
              - numerics/filter/effect.ipynb
              - numerics/filter/hessian.ipynb
              - numerics/filter/transition.ipynb
              - numerics/filter/narrow_grid.ipynb
              - numerics/filter/kernel.ipynb
      - section: Support
        contents:
          - support/exceptions.ipynb
          - support/threads.ipynb
          - support/compiled.ipynb
          - support/records.ipynb
          - support/version.ipynb
          - support/plain_tables.ipynb
