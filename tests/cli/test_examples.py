def test_the_examples_are_copied_and_one_that_was_edited_is_kept(command, root, tmp_path):
    folder = tmp_path / "new/folder"
    assert command("examples", folder)[0] == 0
    assert (folder / "simulated_claims.csv").read_bytes() == (root / "examples/simulated_claims.csv").read_bytes()
    (folder / "book.toml").write_text("mine")
    (folder / "paper.toml").unlink()
    assert command("examples", folder)[0] == 0
    assert ((folder / "book.toml").read_text(), (folder / "paper.toml").exists()) == ("mine", True)
    assert command("examples", folder / "book.toml")[0] == 2
