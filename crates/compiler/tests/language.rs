//! What accepted programs mean.

use geogrant_compiler::Source;
use geogrant_compiler::internal::check;

#[test]
fn shared_cases_are_accepted() {
    let Some(data) = std::env::var_os("GEOGRANT_DATA") else {
        println!("skipped: GEOGRANT_DATA is not set");
        return;
    };
    let cases = std::fs::read_dir(std::path::Path::new(&data).join("../cases")).unwrap();
    let mut policies = 0;
    for path in cases.map(|entry| entry.unwrap().path()) {
        if path
            .extension()
            .is_some_and(|extension| extension == "grant")
        {
            policies += check(&Source::read(path).unwrap())
                .unwrap()
                .module
                .policies
                .len();
        }
    }
    assert!(policies > 0);
}
