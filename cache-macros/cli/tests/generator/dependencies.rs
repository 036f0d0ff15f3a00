//! The ways in which a project can depend on a crate.

use crate::support::{Project, assert_has, assert_lacks, package, succeeds};

/// A crate whose one method has the given name.
fn source(method: &str) -> String {
    format!("pub struct Thing; impl Thing {{ pub fn {method}(&self) -> u8 {{ 0 }} }}")
}

#[test]
fn features_are_those_of_the_normal_build() {
    let project = Project::new(
        "features",
        "bazaar = { path = '$FIXTURES/bazaar' }
         [dev-dependencies]
         bazaar = { path = '$FIXTURES/bazaar', features = ['testing'] }
         [features]
         default = ['bazaar/extra']",
    );
    let module = project.generate("bazaar::Client").stdout;
    assert_has(&module, "fn extra");
    assert_lacks(&module, "fn testing");
}

#[test]
fn two_renamed_versions_of_one_crate_stay_apart() {
    let project = Project::new(
        "renamed",
        "old-kit = { package = 'kit', path = '../renamed-kits/old' }
         new = { package = 'kit', path = '../renamed-kits/new' }",
    );
    let kits = Project::empty("renamed-kits");
    kits.write("Cargo.toml", "[workspace]\nexclude = ['old', 'new']");
    kits.add_crate("old", "kit", &source("before"));
    kits.add_crate("new", "kit", &source("after"));
    kits.write("new/Cargo.toml", &package("kit", "2024").replace("0.1.0", "0.2.0"));

    let module = project.generate("old-kit new").stdout;
    assert_has(&module, "impl old_kit::Thing {\n    pub fn before(&self) -> u8;\n}");
    assert_has(&module, "impl new::Thing {\n    pub fn after(&self) -> u8;\n}");
    assert_has(&module, "name = CachedOldKitThing,");
    assert_has(&project.refusal("kit"), "it is renamed there");
}

#[test]
fn development_optional_and_patched_dependencies_are_found() {
    let project = Project::new(
        "kinds",
        "maybe = { path = 'maybe', optional = true }
         patched-locally = '0.1'
         [dev-dependencies]
         helper = { path = 'helper' }
         [patch.crates-io]
         patched-locally = { path = 'patched' }",
    );
    project.add_crate("maybe", "maybe", &source("optional"));
    project.add_crate("patched", "patched-locally", &source("patched"));
    project.add_crate("helper", "helper", &source("development"));
    project.write("helper/Cargo.toml", &(package("helper", "2024") + "[lib]\nname = 'aid'"));

    assert_has(&project.generate("maybe").stdout, "fn optional");
    assert_has(&project.generate("patched_locally").stdout, "fn patched");
    assert_has(&project.generate("aid::Thing").stdout, "fn development");
}

#[test]
fn a_git_dependency_is_read_at_its_locked_commit() {
    let remote = Project::empty("git-remote");
    let commit = |method: &str| {
        remote.add_crate(".", "remote", &source(method));
        let identity = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
        for words in
            ["init -b feature/x", "add src Cargo.toml", &format!("{identity} commit -m {method}")]
        {
            let mut git = remote.command("git");
            // Under a git hook, these would point at the checkout itself.
            git.env_remove("GIT_DIR").env_remove("GIT_INDEX_FILE").env_remove("GIT_WORK_TREE");
            // The same commits on every run, so that cargo's checkouts do not pile up.
            git.envs(
                ["GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"].map(|name| (name, "1700000000 +0000")),
            );
            succeeds(git.args(words.split(' ')));
        }
    };
    commit("locked");
    let url = format!("file://{}", remote.root.display());
    let project =
        Project::new("git", &format!("remote = {{ git = '{url}', branch = 'feature/x' }}"));
    project.cargo("fetch");
    commit("newer");

    assert_has(&project.generate("remote").stdout, "fn locked");
}

#[test]
fn a_workspace_member_is_chosen_by_folder_output_or_flag() {
    let project = Project::empty("members");
    project.write(
        "Cargo.toml",
        "[workspace]
         resolver = '3'
         members = ['plain', 'rich']
         [workspace.dependencies]
         shared = { path = 'shared' }",
    );
    project.add_crate("shared", "shared", &(source("always") + EXTRA_METHOD));
    project.write("shared/Cargo.toml", &(package("shared", "2024") + "[features]\nextra = []"));
    for (member, features) in [("plain", "[]"), ("rich", "['extra']")] {
        project.add_crate(member, member, "");
        let uses =
            format!("[dependencies]\nshared = {{ workspace = true, features = {features} }}");
        project.write(&format!("{member}/Cargo.toml"), &(package(member, "2024") + &uses));
    }

    assert_has(&project.refusal("shared"), "choose one with `--package`");
    assert_has(&project.generate("shared --package rich").stdout, "fn extra");
    let inside = succeeds(project.generator("shared").current_dir(project.root.join("plain/src")));
    assert_has(&inside.stdout, "fn always");
    assert_lacks(&inside.stdout, "fn extra");
    project.generate("shared --output rich/src/cached.rs");
    assert_has(&project.read("rich/src/cached.rs"), "fn extra");
}

const EXTRA_METHOD: &str =
    r#"#[cfg(feature = "extra")] impl Thing { pub fn extra(&self) -> u8 { 0 } }"#;
