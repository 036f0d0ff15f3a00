//! Crates from the registry: the module is the same on every run and builds without warnings.

use crate::support::{Project, assert_has};

/// A crate's name, its version, and the rest of its line in the manifest.
type Crate = (&'static str, &'static str, &'static str);

const QUICK: [Crate; 3] = [("semver", "1.0.28", ""), ("url", "2.5.9", ""), ("regex", "1.13.2", "")];

const LARGE: [Crate; 7] = [
    ("reqwest", "0.13.5", ", default-features = false, features = ['blocking', 'json']"),
    ("ureq", "3.6.0", ", default-features = false"),
    ("octocrab", "0.55.6", ", default-features = false"),
    ("object_store", "0.14.2", ", default-features = false"),
    ("chrono", "0.4.46", ""),
    ("serde_json", "1.0.157", ""),
    ("clap", "4.6.10", ""),
];

fn project(name: &str, crates: &[Crate], others: &str) -> Project {
    let lines: String = (crates.iter())
        .map(|(name, version, rest)| format!("{name} = {{ version = '={version}'{rest} }}\n"))
        .collect();
    Project::new(name, &format!("cache-api = {{ path = '$CACHE_API' }}\n{lines}{others}"))
}

/// Writes `src/<module>.rs`, and gives the counts of cached, forwarded, mirrored and left out.
fn generate_twice(project: &Project, module: &str, arguments: &str) -> Vec<usize> {
    let arguments = format!("{arguments} --output src/{module}.rs");
    let summary = project.generate(&arguments).stderr;
    project.generate(&format!("{arguments} --check"));
    project.write("src/lib.rs", &format!("{}pub mod {module};\n", project.read("src/lib.rs")));

    let line = summary.lines().find(|line| line.starts_with("Methods:")).unwrap();
    let counts: Vec<usize> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!(counts[0] > 0, "nothing is cached:\n{summary}");
    counts
}

#[test]
fn small_crates_build_and_a_proxy_counts_its_hits() {
    // This version leaves out `url`'s Unicode tables, which take longer to build than all the rest.
    let project = project("quick", &QUICK, "idna_adapter = '=1.0.0'");
    for (name, ..) in QUICK {
        generate_twice(&project, &format!("cached_{name}"), &format!("{name} --derived --ttl 1h"));
    }
    let test = r#"
        #[test]
        fn counts_hits() {
            use cache_api::Proxy;
            let requirement = cached_semver::CachedVersionReq::parse(">=1.2").unwrap();
            for _ in 0..4 {
                assert!(requirement.matches(&semver::Version::new(1, 3, 0)));
                assert!(!requirement.matches(&semver::Version::new(1, 1, 0)));
            }
            let stats = requirement.cache().stats();
            let matches = stats.method("matches").unwrap();
            assert_eq!((matches.hits, matches.misses), (6, 2));
        }"#;
    project.write("src/lib.rs", &(project.read("src/lib.rs") + test));
    assert_has(&project.cargo("test --lib").stdout, "1 passed");
}

/// Prints the table of docs/generator.md.
#[test]
#[ignore = "builds about 200 crates"]
fn ten_crates_build() {
    let crates = [&QUICK[..], &LARGE].concat();
    // Crates that appear in the others' signatures, which a user would add on the summary's advice.
    let project = project(
        "full",
        &crates,
        "async-trait = '0.1'\nbytes = '1'\nfutures-core = '0.3'\nhttp = '1'\nserde = '1'",
    );
    println!("| crate | cached | forwarded | constructors | left out | cached with `--derived` |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (name, version, _) in crates {
        let plain = generate_twice(&project, &format!("plain_{name}"), name);
        let derived = generate_twice(
            &project,
            &format!("derived_{name}"),
            &format!("{name} --derived --serde"),
        );
        let cells: Vec<_> = plain.iter().chain(&derived[..1]).map(usize::to_string).collect();
        println!("| `{name}` {version} | {} |", cells.join(" | "));
    }
    generate_twice(&project, "traits", "object_store::ObjectStore ureq::middleware::Middleware");
    project.cargo("check");
}
