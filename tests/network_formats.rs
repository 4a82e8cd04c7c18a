//! XMLBIF, GeNIe, Netica and UAI against sums over the joint distribution, and what real files of each kind hold.

use approx::assert_relative_eq;
use cpbl::{Answers, Data, Program, Question};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::scale::growth;
use crate::support::{cpbl_in, folder, root};

const WELL: &str = include_str!("../programs/well.dne");
const OUTAGE: &str = include_str!("../programs/outage.xdsl");
const ORCHARD: &str = include_str!("../programs/orchard.bif");

#[track_caller]
fn answer(program: Program) -> Answers {
    program.compile().unwrap().answer(&Question::new().probe(false)).unwrap()
}

#[track_caller]
fn assert_means(answers: &Answers, expected: &[f64]) {
    let found: Vec<f64> = answers.queries().iter().map(|it| it.mean()).collect();
    assert_relative_eq!(found[..], expected[..], epsilon = 1e-12);
}

fn atoms(answers: &Answers) -> Vec<&str> {
    answers.queries().iter().map(|it| it.atom()).collect()
}

fn joined<T: ToString>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|it| it.to_string()).collect::<Vec<_>>().join(separator)
}

/// Every assignment of some variables, with the last changing fastest.
fn assignments(sizes: &[usize]) -> Vec<Vec<usize>> {
    let longer = |all: Vec<Vec<usize>>, &size: &usize| {
        all.iter().flat_map(|start| (0..size).map(move |last| [start, &[last][..]].concat())).collect()
    };
    sizes.iter().fold(vec![vec![]], longer)
}

fn distribution(size: usize, random: &mut SmallRng) -> Vec<f64> {
    let mut weights: Vec<f64> =
        (0..size).map(|at| f64::from(random.random_range(u8::from(at == 0)..5))).collect();
    weights.shuffle(random);
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// Five variables of unequal sizes. Each row goes with its parents' states.
struct Tables {
    sizes: Vec<usize>,
    parents: Vec<Vec<usize>>,
    rows: Vec<Vec<(Vec<usize>, Vec<f64>)>>,
}

impl Tables {
    fn random(random: &mut SmallRng) -> Self {
        let sizes: Vec<usize> = (0..5).map(|_| random.random_range(2..5)).collect();
        let (mut parents, mut rows) = (Vec::new(), Vec::new());
        for child in 0..5 {
            let mut own: Vec<usize> = (0..child).collect();
            own.shuffle(random);
            own.truncate(3);
            let given = assignments(&Vec::from_iter(own.iter().map(|&it| sizes[it])));
            rows.push(given.into_iter().map(|it| (it, distribution(sizes[child], random))).collect());
            parents.push(own);
        }
        Self { sizes, parents, rows }
    }

    /// Of every state, with each world weighted by its state of the last variable.
    fn marginals(&self, likelihood: &[f64]) -> Vec<f64> {
        let mut sums: Vec<Vec<f64>> = self.sizes.iter().map(|&size| vec![0.0; size]).collect();
        for world in assignments(&self.sizes) {
            let entry = |child: usize| {
                let given = self.parents[child].iter().map(|&parent| world[parent]);
                self.rows[child].iter().find(|row| row.0.iter().copied().eq(given.clone())).unwrap().1
                    [world[child]]
            };
            let weight = (0..5).map(entry).product::<f64>() * likelihood[world[4]];
            sums.iter_mut().zip(&world).for_each(|(sum, &state)| sum[state] += weight);
        }
        let total: f64 = sums[0].iter().sum();
        sums.concat().iter().map(|sum| sum / total).collect()
    }

    fn by_rows(&self, child: usize, is_first_parent_fastest: bool) -> Vec<f64> {
        let mut rows = self.rows[child].clone();
        if is_first_parent_fastest {
            rows.sort_by(|a, b| a.0.iter().rev().cmp(b.0.iter().rev()));
        }
        rows.into_iter().flat_map(|row| row.1).collect()
    }

    fn each(&self, text: impl Fn(usize) -> String) -> String {
        joined((0..5).map(text), "\n")
    }

    fn xmlbif(&self, is_old: bool) -> String {
        let (version, state, table) =
            if is_old { ("", "VALUE", "PROBABILITY") } else { (" VERSION='0.3'", "OUTCOME", "DEFINITION") };
        let blocks = self.each(|v| {
            let columns =
                (0..self.sizes[v]).flat_map(|state| self.rows[v].iter().map(move |row| row.1[state]));
            format!(
                "<VARIABLE><NAME>{v}</NAME>{}</VARIABLE><{table}><FOR>{v}</FOR>{}<TABLE>{}</TABLE></{table}>",
                joined((0..self.sizes[v]).map(|it| format!("<{state}>{it}</{state}>")), ""),
                joined(self.parents[v].iter().map(|it| format!("<GIVEN>{it}</GIVEN>")), ""),
                joined(if is_old { columns.collect() } else { self.by_rows(v, false) }, "<!-- next -->"),
            )
        });
        format!("\n<?XML VERSION=\"1.0\"?><BIF{version}><NETWORK>{blocks}</NETWORK></BIF>")
    }

    fn xdsl(&self, is_agrum: bool) -> String {
        let nodes = self.each(|v| {
            format!(
                "<cpt id='{v}'>{}<parents>{}</parents><probabilities>{}</probabilities></cpt>",
                "<state/>".repeat(self.sizes[v]),
                joined(&self.parents[v], " "),
                joined(self.by_rows(v, is_agrum), " "),
            )
        });
        let app = if is_agrum { "aGrUM 3.3.1" } else { "GeNIe 4.1" };
        format!("<smile><nodes>{nodes}</nodes><extensions><genie app='{app}'/></extensions></smile>")
    }

    fn dne(&self) -> String {
        let nodes = self.each(|v| {
            let (parents, numbers) = (joined(&self.parents[v], ", "), joined(self.by_rows(v, false), ", "));
            format!(
                "node {v} {{ numstates = {}; parents = ({parents}); probs = ({numbers}); }};",
                self.sizes[v]
            )
        });
        format!("bnet Five {{ {nodes} }};")
    }

    fn uai(&self, is_agrum: bool) -> String {
        let comment = if is_agrum { " # a name" } else { "" };
        let scopes = self.each(|v| {
            format!("{} {} {v}{comment}", self.parents[v].len() + 1, joined(&self.parents[v], " "))
        });
        let tables = self
            .each(|v| format!("{} {}", self.by_rows(v, false).len(), joined(self.by_rows(v, is_agrum), " ")));
        format!("BAYES 5 {} 5\n{scopes}\n{tables}", joined(&self.sizes, " "))
    }

    /// Each file's name and text, and whether it is in pyAgrum's order.
    fn files(&self) -> [(&str, String, bool); 7] {
        [
            ("a.xml", self.xmlbif(false), false),
            ("a.bif", self.xmlbif(true), false),
            ("a.xdsl", self.xdsl(false), false),
            ("a.xdsl", self.xdsl(true), true),
            ("a.dne", self.dne(), false),
            ("a.uai", self.uai(false), false),
            ("a.uai", self.uai(true), true),
        ]
    }
}

#[test]
fn every_format_gives_the_joint_distribution_under_its_own_name_or_none() {
    for seed in 0..12 {
        let mut random = SmallRng::seed_from_u64(seed);
        let tables = Tables::random(&mut random);
        let likelihood: Vec<f64> = (0..tables.sizes[4]).map(|_| random.random_range(0.1..3.0)).collect();
        for (name, text, is_agrum) in tables.files() {
            let name = if seed % 2 == 0 { name } else { "<stdin>" };
            let answers = answer(Program::new().text(name, text).likelihood("4", &likelihood));
            assert_means(&answers, &tables.marginals(&likelihood));
            assert_eq!(answers.warnings().len(), usize::from(is_agrum), "{name}");
        }
    }
}

#[test]
fn every_encoding_and_line_end_gives_the_same_answers() {
    let tables = Tables::random(&mut SmallRng::seed_from_u64(0));
    let named = [("a.dne", WELL.replace("Germs", "Gérmenes")), ("a.xdsl", OUTAGE.replace("Wind", "Bö"))];
    for (name, text) in tables.files().map(|it| (it.0, it.1)).into_iter().chain(named) {
        let converted = |bytes: Vec<u8>| Program::new().text(name, bytes).convert().unwrap().to_string();
        let expected = converted(text.clone().into_bytes());
        for end in ["\n", "\r\n", "\r"] {
            let text = text.replace('\n', end);
            let marked = format!("\u{FEFF}{text}");
            for bytes in [
                marked.clone().into_bytes(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(|latin| latin as u8).collect(),
            ] {
                assert_eq!(converted(bytes), expected, "{name} {end:?}");
            }
        }
    }
}

/// Parents of three states, and each cause's row: the strongest first, and the leak's last.
fn noisy_max(orders: &[[usize; 3]], rows: &[Vec<f64>]) -> String {
    let parents = (0..orders.len()).map(|it| format!("P{it}"));
    let table = |name| {
        format!("<cpt id='{name}'><state/><state/><state/><probabilities>.2 .3 .5</probabilities></cpt>")
    };
    format!(
        "<smile><nodes>{}<noisymax id='Y'>{}<parents>{}</parents><strengths>{}</strengths>\
         <parameters>{}</parameters></noisymax></nodes></smile>",
        joined(parents.clone().map(table), ""),
        "<state/>".repeat(rows[0].len()),
        joined(parents, " "),
        joined(orders.as_flattened(), " "),
        joined(rows.concat(), " "),
    )
}

#[test]
fn a_noisy_max_takes_the_first_state_that_any_cause_draws() {
    for seed in 0..30 {
        let mut random = SmallRng::seed_from_u64(seed);
        let (count, size) = (random.random_range(0..4), random.random_range(2..5));
        let mut orders = vec![[0, 1, 2]; count];
        orders.iter_mut().for_each(|order| order.shuffle(&mut random));
        let no_effect: Vec<f64> = (0..size).map(|state| f64::from(state == size - 1)).collect();
        let row = |row: usize| {
            if row % 3 == 2 || seed % 7 == 0 { no_effect.clone() } else { distribution(size, &mut random) }
        };
        let rows: Vec<Vec<f64>> = (0..=3 * count).map(row).collect();
        // The node is in a state or a later one just if every draw is.
        let from = |state: usize| {
            let tail = |row: usize| rows[row][state..].iter().sum::<f64>();
            let of_parent = |parent: usize| {
                (0..3).map(|at| [0.2, 0.3, 0.5][orders[parent][at]] * tail(3 * parent + at)).sum::<f64>()
            };
            tail(3 * count) * (0..count).map(of_parent).product::<f64>()
        };
        let expected: Vec<f64> = (0..size).map(|state| from(state) - from(state + 1)).collect();
        let network = Program::new().text("a.xdsl", noisy_max(&orders, &rows)).strength(8.0).query("Y");
        assert_means(&answer(network.clone()), &expected);
        assert_means(&answer(Program::new().text("a.pl", network.convert().unwrap().to_string())), &expected);
    }
}

#[test]
fn a_noisy_max_costs_work_in_proportion_to_its_parents() {
    let program = |count: i32| {
        let count = count as usize;
        let causes = [vec![0.01, 0.02, 0.97], vec![0.0, 0.01, 0.99], vec![0.0, 0.0, 1.0]];
        let rows: Vec<_> = causes.iter().cycle().take(3 * count + 1).cloned().collect();
        let network = Program::new().text("a.xdsl", noisy_max(&vec![[0, 1, 2]; count], &rows));
        network.evidence("Y=1", true).query("P0").convert().unwrap().to_string()
    };
    let growth = growth(100, program);
    assert!(growth.iter().all(|&times| times < 6.0), "{growth:?}");
}

#[test]
fn a_noisy_max_is_sampled_and_learned_by_its_variables_alone() {
    let network = Program::new().text("a.xdsl", OUTAGE);
    let sampler = network.sampler().unwrap();
    assert_eq!(sampler.columns(), ["Wind", "Digging", "Outage"]);
    let rows = joined(sampler.worlds(0).take(20_000).map(|world| world.join(",")), "\n");
    let learned = network.evidence("Wind=storm", true).evidence("Digging=no", true).query("Outage=long");
    let answers = answer(
        learned.learn(&Data::text("a.csv", format!("Wind,Digging,Outage\n{rows}"))).unwrap().program(),
    );
    let long = &answers.queries()[0];
    assert!(
        (long.mean() - (1.0 - 0.7 * 0.999)).abs() < 3.0 * long.standard_deviation()
            && long.standard_deviation() < 0.02
    );
}

#[test]
fn neticas_cases_are_a_strength_and_its_finding_is_evidence_until_another_is_given() {
    let network = Program::new().text("a.dne", WELL).query("Germs=present");
    let prior = 0.6 * 0.02 + 0.3 * 0.1 + 0.1 * 0.5;
    let given = |with: f64, without: f64| prior * with / (prior * with + (1.0 - prior) * without);
    assert_means(&answer(network.clone()), &[given(0.7, 0.1)]);
    assert_means(&answer(network.clone().evidence("Cloudy=no", true)), &[given(0.3, 0.9)]);
    let after_storm = answer(network.likelihood("Cloudy", &[1.0, 1.0]).evidence("Rain=50 to INFINITY", true));
    assert_relative_eq!(after_storm.queries()[0].variance(), 0.25 / 7.0, max_relative = 1e-12);
}

#[test]
fn a_netica_state_is_known_by_its_name_its_position_or_a_value() {
    let text = r#"// ~->[DNET-1]->~
        bnet Kinds {
        comment = "a } and a \" and \
            a second line";
        visual V1 { nodefont = font {shape= "Arial"; size= 9;}; NodeSet Node {Color = 0x00E1E1E1;}; };
        define node Coin { states = (heads, tails); probs = (0.5, 0.5); };
        node A (Coin) { probs = (0.25, 0.75); user U1 { kind = DECISION; }; };
        node Title { kind = CONSTANT; discrete = FALSE; evidence = #0; value = 0.1; };
        node B { discrete = FALSE; levels = (10, 5, 5, -INFINITY); parents = (A); functable = (5, 10); };
        node C { statetitles = ("Year 1", "Year 5 "); levels = (1, 5); parents = (A); functable = (5, #0); };
        node D { levels = (2, 4); inputs = (, ); parents = (A); probs = ((#1), (0.2, 0.8)); belief = (0, 1); };
        node E (Coin) { FINDING };
        };"#;
    let read = |finding| answer(Program::new().text("a.dne", text.replace("FINDING", finding)).strength(9.0));
    let answers = read("");
    assert_eq!(
        atoms(&answers)[2..9],
        [
            "'B'('10 to 5')",
            "'B'('5 to 5')",
            "'B'('5 to -INFINITY')",
            "'C'('Year 1')",
            "'C'('Year 5')",
            "'D'(2)",
            "'D'(4)"
        ]
    );
    assert_means(&answers, &[0.25, 0.75, 0.75, 0.25, 0.0, 0.75, 0.25, 0.15, 0.85, 0.5, 0.5]);
    for (finding, heads) in
        [("evidence = #1;", 0.0), ("evidence = heads;", 1.0), ("likelihood = (0.3, 0.1);", 0.75)]
    {
        assert_relative_eq!(read(finding).get("'E'(heads)").unwrap().mean(), heads, epsilon = 1e-12);
    }
}

#[test]
fn a_function_is_not_learned_over() {
    let text = "<smile><nodes><cpt id='A'><state id='y'/><state id='n'/></cpt>
        <deterministic id='B'><state id='y'/><state id='n'/><parents>A</parents>
        <resultingstates>n y</resultingstates></deterministic></nodes></smile>";
    let learned = Program::new().text("a.xdsl", text).learn(&Data::text("a.csv", "B\ny\ny\ny")).unwrap();
    assert_means(&answer(learned.program()), &[0.2, 0.8, 0.8, 0.2]);
}

#[test]
fn a_row_without_numbers_or_experience_is_never_taken_in_silence() {
    for (from, to, said) in [
        ("(0.5, 0.5)", "(@undef, @undef)", "an undefined row"),
        ("probs = (0.6, 0.3, 0.1);", "", "has no numbers"),
        ("(100, 40, 6)", "(100, 40, 0)", "no experience"),
    ] {
        let answers = answer(Program::new().text("a.dne", WELL.replace(from, to)));
        assert!(
            matches!(answers.warnings(), [only] if only.to_string().contains(said)),
            "{:?}",
            answers.warnings()
        );
    }
}

#[test]
fn wekas_states_keep_their_quotes_and_backslashes() {
    let text = r#"<?xml version="1.0"?> <!-- DTD -->
        <!DOCTYPE BIF [ <!ELEMENT BIF ( NETWORK )*> <!ENTITY high "(5.5-inf)"> ]>
        <BIF VERSION="0.3" xmlns="http://example.org/bif"><NETWORK><NAME>iris</NAME>
        <VARIABLE TYPE="nature"><NAME>petal width</NAME>
        <OUTCOME>&apos;\&apos;(-inf-5.5]\&apos;&apos;</OUTCOME><OUTCOME>&apos;&high;&apos;</OUTCOME></VARIABLE>
        <DEFINITION><FOR>petal width</FOR><TABLE>0.25 <![CDATA[0.75]]></TABLE></DEFINITION></NETWORK></BIF>"#;
    let network = Program::new().text("a.xml", text);
    let answers = answer(network.clone());
    let again = answer(Program::new().text("a.pl", network.convert().unwrap().to_string()));
    assert_eq!(atoms(&answers), atoms(&again));
    for typed in [atoms(&answers)[0], "petal width=(-inf-5.5]"] {
        assert_means(&answer(network.clone().query(typed)), &[0.25]);
    }
    let data = Data::text("a.csv", "petal width\n(-inf-5.5]\n'(5.5-inf)'\n(5.5-inf)\n");
    assert_means(&answer(network.learn(&data).unwrap().program()), &[0.4, 0.6]);
}

#[test]
fn unquoted_states_may_hold_spaces_brackets_and_commas() {
    for states in [
        ["heavy clay", "heavy", "light sand"],
        ["[0,1.5]", "(1.5,3]", "(3,7]"],
        ["[0, 1.5)", "[1.5, 3)", "few(0-9)"],
        ["[0;1.5[", "[1.5;3[", "a|b"],
        ["1,5", "2,5", "3,5"],
    ] {
        let renamed = ["wet", "usual", "dry"].iter().zip(states);
        let text = renamed.fold(ORCHARD.to_owned(), |text, (old, new)| text.replace(old, new));
        let network = Program::new().text("a.bif", text).query("Leaves");
        let answers =
            answer(network.evidence(&format!("Season={}", states[1]), true).evidence("Sick=yes", true));
        assert_means(&answers, &[0.1, 0.5, 0.4]);
    }
    let hugin = "node A { states = ((0;1.5[ [1.5,3] ); } potential (A) { data = (0.4 0.6); }";
    assert_eq!(atoms(&answer(Program::new().text("a.net", hugin))), ["'A'('(0;1.5[')", "'A'('[1.5,3]')"]);
}

#[test]
fn saved_evidence_is_read_in_both_kinds_of_bif() {
    let observed = ORCHARD.replace("{ yes, no };", "{ yes, no }; property \"observed yes\";");
    assert_means(&answer(Program::new().text("a.bif", observed).query("Season=wet")), &[0.06 / 0.125]);
    let tables = Tables::random(&mut SmallRng::seed_from_u64(1));
    let likelihood: Vec<f64> = (0..tables.sizes[4]).map(|state| f64::from(state == 1)).collect();
    for saved in ["<PROPERTY>observed 1</PROPERTY>", "<OBS>1</OBS>"] {
        let text = tables.xmlbif(false).replace("<NAME>4</NAME>", &format!("<NAME>4</NAME>{saved}"));
        assert_means(&answer(Program::new().text("a.xml", text)), &tables.marginals(&likelihood));
    }
}

#[test]
fn hugins_experience_of_zero_is_vague_and_a_negative_one_is_exact() {
    let text = "node A { states = (y n); } node B { states = (y n); } potential (A) { data = (1 0); }
                potential (B | A) { data = (0.3 0.7 0.5 0.5); experience = (COUNT 4); }";
    let network = |count| Program::new().text("a.net", text.replace("COUNT", count)).query("B=y");
    let vague = answer(network("0"));
    assert_relative_eq!(vague.queries()[0].variance(), 0.21 / 3.0, max_relative = 1e-12);
    assert_eq!(vague.warnings().len(), 1);
    let learned = network("-1").evidence("A=y", true).learn(&Data::text("a.csv", "A,B\ny,y\ny,y")).unwrap();
    let exact = answer(learned.program());
    assert_means(&exact, &[0.3]);
    assert_eq!(exact.queries()[0].variance(), 0.0);
}

#[test]
fn beside_data_a_network_needs_no_numbers_and_a_state_may_be_padded() {
    let variables =
        r#"variable A { type discrete [2] { " y", " n" }; } variable B { type discrete [2] { y, n }; }"#;
    for block in ["{ }", "{ table ; }", "{ table 0 0 0 0; }"] {
        let files = [
            ("a.bif", format!("{variables} probability (B | A) {block}")),
            ("a.csv", "A,B\n y,y\n y,y\n n,n".into()),
        ];
        let folder = folder(&files);
        let converted = cpbl_in(folder.path(), &["convert", "a.bif", "--data", "a.csv"], "");
        assert!(
            converted.stdout.contains("dir(3)::'B'(y); dir(1)::'B'(n) :- 'A'(' y')."),
            "{}",
            converted.stderr
        );
        assert_eq!(cpbl_in(folder.path(), &["run", "a.bif"], "").code, 1);
    }
}

#[test]
fn what_is_not_read_is_named_at_its_line() {
    let laughs =
        joined((1..9).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10))), "");
    let long =
        format!("<!DOCTYPE BIF [<!ENTITY e '{}'>]><BIF>{}</BIF>", "x".repeat(9999), "&e;".repeat(9999));
    let noisy = ORCHARD.replace("(dry) 0.05, 0.95;", "property function max; default: 0.5, 0.5;");
    for (name, text, line, said) in [
        ("a.dne", WELL.replace("node Germs {", "node Germs { kind = DECISION;"), 11, "decision nodes"),
        ("a.dne", WELL.replace("levels = (0, 10, 50, INFINITY);", ""), 5, "continuous nodes"),
        (
            "a.dne",
            WELL.replace("probs = (0.6, 0.3, 0.1);", "equation = \"p(Rain|) = 1\";"),
            8,
            "only by an equation",
        ),
        ("a.dne", WELL.replace("parents = (Rain);", "parents = (Rain); delays = ((1));"), 13, "time delay"),
        ("a.dne", WELL.replace("evidence = yes", "evidence = #2"), 22, "not a state"),
        ("a.dne", WELL.replace("(0.1, 0.9), (0.5", "(0.1, 0.8), (0.5"), 14, "sums to 0.9"),
        ("a.dne", format!("{WELL}bnet Second {{ }};"), 25, "only one net"),
        ("a.xdsl", OUTAGE.replace("noisymax", "noisyadder"), 13, "noisy-adder nodes"),
        ("a.xdsl", OUTAGE.replace("</nodes>", "</nodes><dynamic numslices='3'/>"), 21, "dynamic networks"),
        ("a.xdsl", OUTAGE.replace("2 1 0 ", "2 1 1 "), 17, "a wrong state"),
        ("a.xdsl", OUTAGE.replace("0.8 0.15", "0,8 0.15"), 7, "found `0,8`"),
        ("a.xdsl", OUTAGE.replace("Wind Digging", "Wind Dig&amp;ging"), 15, "not a variable"),
        ("a.xdsl", OUTAGE.replace("</parents>", "</parent>"), 15, "not well-formed"),
        ("a.xml", "<ProbModelXML/>".into(), 1, "OpenMarkov"),
        (
            "a.xml",
            "<BIF><NETWORK><VARIABLE TYPE='utility'><NAME>U</NAME></VARIABLE></NETWORK></BIF>".into(),
            1,
            "utility nodes",
        ),
        (
            "a.xml",
            "<!DOCTYPE BIF [<!ENTITY e SYSTEM 'other.txt'>]>\n<BIF>&e;</BIF>".into(),
            2,
            "unknown entity",
        ),
        ("a.xml", format!("<!DOCTYPE BIF [<!ENTITY e0 'ha'>{laughs}]><BIF>&e8;</BIF>"), 1, "entity"),
        ("a.xml", long, 1, "too much text"),
        (
            "a.xml",
            format!("<BIF>{}{}</BIF>", "<a>".repeat(200_000), "</a>".repeat(200_000)),
            1,
            "no <NETWORK>",
        ),
        ("a.uai", "MARKOV 1 2".into(), 1, "Markov network"),
        ("a.uai", "BAYES 3 1 1 1\n# tables\n3 1 0 1 1 3 0 1 2 1 1 1 1 1 1".into(), 2, "in doubt"),
        ("a.dsl", "net Lawn {\n node A { TYPE = CPT; }; };".into(), 1, "old DSL format"),
        ("a.bif", noisy, 19, "noisy functions"),
        ("a.bif", ORCHARD.replace("Season", "Time of year"), 4, "holds a space"),
        ("a.net", "node Wind speed\n{ states = (a b); }".into(), 1, "holds a space"),
    ] {
        let error = Program::new().text(name, text).compile().unwrap_err();
        assert!(error.to_string().contains(said), "{said}: {error}");
        assert_eq!(error.location().map(|it| it.1), Some(line), "{error}");
    }
    let binary = Program::new().text("a.neta", b"\x01\0\0\x02").compile().unwrap_err();
    assert!(binary.to_string().contains("Netica's binary format"), "{binary}");
    let consulted = cpbl_in(&root(), &["run", "-"], ":- consult('programs/well.dne').");
    assert!(consulted.stderr.contains("cannot be consulted"), "{}", consulted.stderr);
}

#[test]
fn a_program_keeps_any_name_that_was_free() {
    for name in ["a.xml", "a.dsl", "a.uai", "a.bayes"] {
        assert_means(&answer(Program::new().text(name, "0.3::network. query(network).")), &[0.3]);
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for (name, text) in [("a.dne", WELL.trim_end_matches([';', '\n'])), ("a.xdsl", OUTAGE.trim_end())] {
        for end in 0..text.len() {
            assert!(Program::new().text(name, &text[..end]).convert().is_err(), "{}", &text[..end]);
        }
    }
}
