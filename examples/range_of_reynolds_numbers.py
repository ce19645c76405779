"""Cover a range of Reynolds numbers with three DNS runs, then check against a fourth.

The case is tiny, so that the example runs in seconds.
"""

import cavity_rom as cr

case = cr.Case(re=300, cells=4, degree=4, dt=0.02, t_end=16, t_transient=0, sample_every=0.2)
study = cr.greedy(case, "range_study", train=range(300, 701, 100), anchors=3, modes=8)
for step in study.history:
    print(f"anchor {step.anchor:g}: largest error estimate {step.largest_error_estimate:.1%}")

reference = cr.simulate(case.with_parameters(re=550), "range_study/re550")
answers = {
    "predict": study.predict(550),  # the paper's: a near anchor's ROM
    "estimate": study.estimate(550),  # interpolated statistics
    "model_at": study.model_at(550).predict(),  # a ROM made for this value
}
errors = {name: cr.compare(answer, reference).mean_h1 for name, answer in answers.items()}
for name, error in errors.items():
    print(f"{name} at Re = 550: H1 error of the mean {error:.2%}")
