//! Learning, against counts, closed forms and the numerically integrated posterior; and sampling.

use approx::assert_relative_eq;
use cpbl::{Answers, Data, ErrorKind, Learned, Program, Question};

use crate::support::{cpbl, cpbl_in, folder, run};

const GARDEN: &str = "t(_)::rain.\nt(_)::wet :- rain.\nt(_)::wet :- \\+rain.\n";

fn table(header: &str, rows: &[(&str, usize)]) -> String {
    rows.iter().fold(format!("{header}\n"), |text, (row, count)| text + &format!("{row}\n").repeat(*count))
}

fn try_learn(program: &str, data: &str) -> cpbl::Result<Learned> {
    Program::new().text("test.pl", program).learn(&Data::text("data", data))
}

#[track_caller]
fn learn(program: &str, data: &str) -> String {
    let learned = try_learn(program, data).unwrap();
    assert!(learned.converged());
    learned.to_string()
}

fn moments(answers: &Answers, atom: &str) -> (f64, f64) {
    answers.get(atom).map(|answer| (answer.mean(), answer.variance())).unwrap()
}

#[test]
fn complete_data_adds_counts_and_keeps_the_layout() {
    let program = "\
% Comments stay.
t(_)  ::  rain.   0.5::wind.
beta(2, 3)::wet :- rain.  % counted only when it rains
:- label(coin, counts(1, 0)).
coin::toss(1). coin::toss(2).
0.2::sky(fog); t(_)::sky(sun); dir(4)::sky(grey) :- wind.
t(_)::unseen.
evidence(rain, false).
";
    let data = table(
        "rain,wind,wet,toss(1),toss(2),sky",
        &[("1,1,1,1,1,sun", 3), ("1,1,0,1,0,fog", 2), ("0,0,0,0,0,", 1), ("0,1,0,1,1,grey", 1)],
    );
    let expected = program
        .replace("t(_)  ::", "beta(6, 3)  ::")
        .replace("beta(2, 3)", "beta(5, 5)")
        .replace("counts(1, 0)", "beta(12, 5)")
        .replace("t(_)::sky(sun); dir(4)", "dir(4)::sky(sun); dir(5)");
    assert_eq!(learn(program, &data), expected);
}

#[test]
fn examples_of_problog_say_the_same_as_a_table() {
    let examples = "evidence(rain). evidence(wet, false).\n---\nevidence(\\+ rain).\nevidence(wet,true).\n\
                    -----\nevidence(rain,none). evidence( wet ).\n---\n";
    assert_eq!(learn(GARDEN, examples), learn(GARDEN, "rain,wet\nyes,no\nno,yes\n?,yes\n"));
}

#[test]
fn a_gap_that_tells_nothing_leaves_exact_counts() {
    let data = table("rain,wet", &[("1,1", 4), ("1,", 30), ("0,0", 5), ("0,", 20)]);
    assert_eq!(
        learn(GARDEN, &data),
        "beta(35, 26)::rain.\nbeta(5, 1)::wet :- rain.\nbeta(1, 6)::wet :- \\+rain.\n"
    );
}

/// The posterior mean and variance of `query`, for three labels with flat priors.
fn integrated(log_likelihood: impl Fn([f64; 3]) -> f64, query: impl Fn([f64; 3]) -> f64) -> (f64, f64) {
    const STEPS: usize = 70;
    let point =
        |at: usize| [at, at / STEPS, at / STEPS / STEPS].map(|it| ((it % STEPS) as f64 + 0.5) / STEPS as f64);
    let mut sums = [0.0; 3];
    for point in (0..STEPS.pow(3)).map(point) {
        let weight = log_likelihood(point).exp();
        (0..3).for_each(|power| sums[power] += weight * query(point).powi(power as i32));
    }
    (sums[1] / sums[0], sums[2] / sums[0] - (sums[1] / sums[0]).powi(2))
}

/// Laplace's approximation is off by a few parts in the number of examples behind a label.
#[track_caller]
fn assert_near((mean, variance): (f64, f64), exact: (f64, f64)) {
    assert!((mean - exact.0).abs() < 0.15 * exact.1.sqrt(), "{mean} against {exact:?}");
    assert_relative_eq!(variance, exact.1, max_relative = 0.08);
}

#[test]
fn missing_cells_give_the_exact_posterior_closely() {
    let rows = [("1,1", 25), ("1,0", 8), ("0,1", 12), ("0,0", 35), (",1", 150), (",0", 170)];
    let wet = |[r, a, b]: [f64; 3]| r * a + (1.0 - r) * b;
    let log_likelihood = |point @ [r, a, b]: [f64; 3]| {
        let chances =
            [r * a, r * (1.0 - a), (1.0 - r) * b, (1.0 - r) * (1.0 - b), wet(point), 1.0 - wet(point)];
        chances.iter().zip(rows).map(|(chance, (_, count))| count as f64 * chance.ln()).sum()
    };
    let answers = run(&(learn(GARDEN, &table("rain,wet", &rows)) + "query(rain). query(wet)."));
    assert_near(moments(&answers, "wet"), integrated(log_likelihood, wet));
    assert_near(moments(&answers, "rain"), integrated(log_likelihood, |[rain, ..]| rain));
}

#[test]
fn several_rules_for_one_head_give_the_exact_posterior_closely() {
    let program = "0.5::a. 0.5::b. t(_)::c. t(_)::c :- a. t(_)::c :- b.";
    let rows = [("0,0,1", 15), ("0,0,0", 45), ("1,0,1", 50), ("1,0,0", 30), ("1,1,1", 160), ("1,1,0", 30)];
    let log_likelihood = |point: [f64; 3]| {
        let fails = |causes: usize| point[..causes].iter().map(|it| 1.0 - it).product::<f64>();
        let chances = (1..=3).flat_map(|causes| [1.0 - fails(causes), fails(causes)]);
        chances.zip(rows).map(|(chance, (_, count))| count as f64 * chance.ln()).sum()
    };
    let answers = run(&(learn(program, &table("a,b,c", &rows)) + "evidence(a). evidence(\\+b). query(c)."));
    assert_near(
        moments(&answers, "c"),
        integrated(log_likelihood, |[leak, a, _]| 1.0 - (1.0 - leak) * (1.0 - a)),
    );
}

#[test]
fn a_dirichlet_seen_in_part_keeps_its_closed_form() {
    // P(a) and P(b | not a) are independent betas, and only the first learns from the coarse rows.
    let program = "0.2::x(z); t(_)::x(a); t(_)::x(b); t(_)::x(c).\n";
    let data = table("x(a),x(b),x(z)", &[("1,0,0", 99), ("0,1,0", 29), ("0,0,0", 19), ("0,,0", 250)]);
    let answers = run(&(learn(program, &data) + "query(x(_))."));
    let variance = |alpha: f64, beta: f64| alpha * beta / (alpha + beta).powi(2) / (alpha + beta + 1.0);
    let (of_a, of_share) = (variance(100.0, 300.0), variance(30.0, 20.0));
    assert_near(moments(&answers, "x(a)"), (0.8 * 0.25, 0.64 * of_a));
    assert_near(moments(&answers, "x(b)"), (0.8 * 0.75 * 0.6, 0.64 * (0.36 * of_a + 0.5625 * of_share)));
}

#[test]
fn learning_in_two_steps_is_close_to_learning_at_once() {
    let rows = [("1,1", 25), ("1,0", 8), ("0,1", 12), ("0,0", 35), (",1", 150), (",0", 170)];
    let more = [("1,1", 10), ("1,0", 5), ("0,1", 6), ("0,0", 15), (",1", 60), (",0", 50)];
    let program = format!("{GARDEN}query(rain). query(wet).\n");
    let stepwise = run(&learn(&learn(&program, &table("rain,wet", &rows)), &table("rain,wet", &more)));
    let at_once = run(&learn(&program, &table("rain,wet", &[rows, more].concat())));
    ["rain", "wet"].iter().for_each(|atom| assert_near(moments(&stepwise, atom), moments(&at_once, atom)));
}

#[test]
fn examples_too_unlikely_for_a_float_are_counted() {
    let program = "t(_)::lit(X) :- between(1, 1500, X).";
    let header: Vec<String> = (1..=1500).map(|lamp| format!("lit({lamp})")).collect();
    let data = table(&header.join(","), &[(&["1,0,0"; 500].join(","), 2)]);
    assert!(learn(program, &data).starts_with("beta(1001, 2001)::lit"));
}

#[test]
fn labels_of_single_groundings_are_learned_and_the_others_kept() {
    let program = "t(_, X)::hit(X, N).\nbeta(A, 1)::ok(X) :- p(X, A) ; q(X, A).\np(a, 3). q(b, 4).\n";
    let data = table("\"hit(a,1)\",\"hit(a,2)\",\"hit(b,1)\",ok(a)", &[("1,1,0,0", 2)]);
    let answers = run(&(learn(program, &data) + "query(hit(X, 9)) :- X = a ; X = b ; X = c. query(ok(_))."));
    for (atom, mean) in
        [("hit(a,9)", 5.0 / 6.0), ("hit(b,9)", 0.25), ("hit(c,9)", 0.5), ("ok(a)", 0.5), ("ok(b)", 0.8)]
    {
        assert_relative_eq!(moments(&answers, atom).0, mean, max_relative = 1e-12);
    }
}

#[test]
fn the_learned_program_needs_neither_tables_nor_the_files_that_changed() {
    let main = ":- consult('parts/more').\ns(a, 3). s(b, 5).\n:- forall(s(S, N), label(hit(S), beta(N, 1))).\n\
                hit(S)::on(S) :- s(S, _).\ntabled::t.\nquery(on(_)). query(t). query(m). % no line break";
    let files = [
        ("main.pl", main),
        ("parts/more.pl", "t(_)::m.\r\n"),
        ("labels.csv", "label,alpha,beta\ntabled,2,7\n"),
        ("data.csv", "on(a),t,m\n0,1,1\n0,0,1\n"),
    ];
    let folder = folder(&files);
    let cpbl = |line: &str| cpbl_in(folder.path(), &line.split(' ').collect::<Vec<_>>(), "");
    let direct = cpbl("run main.pl --labels labels.csv --data data.csv --format problog").stdout;
    assert_eq!(direct, "m:\t0.75\non(a):\t0.5\non(b):\t0.83333333\nt:\t0.27272727\n");
    assert_eq!(cpbl("learn main.pl --labels labels.csv --data data.csv -o main.pl").code, 0);
    assert_eq!(cpbl("run main.pl --format problog").stdout, direct);
    assert_eq!(cpbl("learn main.pl --data data.csv -o data.csv").code, 1);
}

#[test]
fn run_with_data_answers_as_the_learned_program_does() {
    let (program, data) = ("programs/lawn.pl", "programs/lawn.csv");
    let learned = cpbl(&["learn", program, "--data", data]).stdout;
    assert!(learned.contains(":- covariance("));
    assert_eq!(
        cpbl_in(".".as_ref(), &["run", "-", "--format", "json"], &learned).json(),
        cpbl(&["run", program, "--data", data, "--format", "json"]).json()
    );
}

#[test]
fn what_the_data_cannot_settle_is_said() {
    let warnings = |program: &str, data: &str| {
        try_learn(program, data).unwrap().warnings().iter().map(|it| it.to_string()).collect::<String>()
    };
    let both = warnings("t(_)::a. t(_)::b. c :- a, b.", &table("c", &[("1", 300), ("0", 700)]));
    assert_eq!(both, "the data cannot tell labels apart: it fixes 2 labels only in combination");
    let signs = ["x", "y", "z"].map(|sign| format!("t(_)::{sign} :- h. t(_)::{sign} :- \\+h.\n")).concat();
    let mixed = ["1,0,0", "0,1,0", "0,0,1", "1,1,0", "1,0,1", "0,1,1"].map(|row| (row, 30));
    let data = table("x,y,z", &[&mixed[..], &[("1,1,1", 200), ("0,0,0", 300)]].concat());
    assert!(warnings(&format!("t(_)::h.\n{signs}"), &data).contains("quite other values"));
    assert!(warnings("0.3::a.", "a\n1\n").contains("nothing was learned"));
    assert_eq!(warnings(GARDEN, &table("rain,wet", &[("1,1", 9), ("0,0", 9), (",1", 9)])), "");
}

#[test]
fn bad_data_is_reported_with_its_row() {
    let program = "t(_)::rain. t(_)::wind. t(_)::wet :- rain.";
    for (data, message, line) in [
        ("rain,wett\n1,1\n", "`wett` is not an atom", 1),
        ("rain,wet\n1,1\n1,damp\n", "`damp` is neither true nor false", 3),
        ("rain,wind,wet\n1,0,1\n\n0,1,1\n", "no world has `rain` false and `wet` true", 4),
        ("evidence(rain).\n---\nevidence(rain). evidence(\\+rain).", "`rain` false and `rain` true", 3),
        ("evidence(rain).\n---\nevidence(snow).", "`snow` is not an atom", 3),
    ] {
        let error = try_learn(program, data).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
        assert_eq!(error.location().map(|(file, line, _)| (file, line)), Some(("data", line)));
    }
}

#[test]
fn sampled_frequencies_are_the_answers() {
    for text in [include_str!("../programs/smokers.pl"), include_str!("../programs/weather.pl")] {
        let program = Program::new().text("test.pl", text);
        let sampler = program.sampler().unwrap();
        let asking = sampler.columns().iter().fold(program, |program, atom| program.query(atom));
        let answers = asking.compile().unwrap().answer(&Question::new()).unwrap();
        let worlds: Vec<_> = sampler.worlds(1).take(10_000).collect();
        for (column, atom) in sampler.columns().iter().enumerate() {
            let share = worlds.iter().filter(|world| world[column] == "true").count() as f64 / 1e4;
            let (mean, _) = moments(&answers, atom);
            assert!((share - mean).abs() <= 4.0 * (mean * (1.0 - mean) / 1e4).sqrt() + 1e-12, "{atom}");
        }
    }
    let impossible = Program::new().text("test.pl", "0.5::a. b :- a. evidence(b). evidence(\\+a).");
    assert_eq!(impossible.sampler().unwrap_err().kind(), ErrorKind::ImpossibleEvidence);
}

#[test]
fn what_is_sampled_can_be_learned_back() {
    let truth = "0.2::'Sky'('=a,b'); 0.5::'Sky'(-1); 0.3::'Sky'('NA'). 0.9::wet :- 'Sky'(-1).";
    let sample = |seed| cpbl_in(".".as_ref(), &["sample", "-", "-n", "4000", "--seed", seed], truth).stdout;
    let data = sample("1");
    assert!(data.starts_with("Sky,wet\n") && data == sample("1") && data != sample("2"));
    let blank =
        ["0.2", "0.5", "0.3", "0.9"].iter().fold(truth.to_owned(), |text, it| text.replace(it, "t(_)"));
    let answers = run(&(learn(&blank, &data) + "query('Sky'(_)). query(wet)."));
    for (atom, chance) in [("'Sky'('=a,b')", 0.2), ("'Sky'('NA')", 0.3), ("wet", 0.45)] {
        let (mean, variance) = moments(&answers, atom);
        assert!((mean - chance).abs() < 4.0 * variance.sqrt() && variance < 1e-4, "{atom}");
    }
}

#[test]
fn a_posterior_without_a_peak_gets_a_warning() {
    // Next to no prior, and three labels of which the data fixes one combination.
    let program = Program::new().text("test.pl", "t(_)::a. t(_)::b. t(_)::c. d :- a, b ; \\+a, c.");
    for weight in [1e-6, 1e-10, 1e-20] {
        let learned =
            program.clone().prior_weight(weight).learn(&Data::text("data", "d\n1\n0\n1\n0\n")).unwrap();
        assert!(!learned.converged() && learned.warnings()[0].to_string().contains("did not converge"));
    }
}
