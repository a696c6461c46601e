import subprocess
from zipfile import ZipFile

from lspc.store import java


def test_a_class_archive_is_kept_only_if_it_is_whole(tmp_path):
    jars, draft = tmp_path / "jars", tmp_path / "draft.jsa"
    jars.mkdir()
    with ZipFile(jars / "a.jar", "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", "Manifest-Version: 1.0\n")
    archive = java.ClassArchive(jars)

    def run(*options):
        command = [*java.command([jars]), *options, "-Xlog:class+load", "--list-modules"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    run(*archive.recording(draft))
    cut = tmp_path / "cut.jsa"
    cut.write_bytes(draft.read_bytes()[: draft.stat().st_size // 2])
    archive.keep(cut)
    assert not cut.exists()
    assert "shared objects file (top)" not in run()

    archive.keep(draft)
    assert "shared objects file (top)" in run()
    assert archive.recording(draft) == []
