"""What can be read of a bag is read, with a line on what was lost."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

bags = pytest.importorskip("support.bags")


def records(seconds=20):
    """Noisy, so that compressed files are not mostly their headers."""
    made, rng = bags.circling(seconds, frame="base_link", lever=0), np.random.default_rng(0)
    for _, _, message in made:
        message.pose.covariance[12:] = message.twist.covariance[8:32] = rng.random(24)
    return made


@pytest.fixture
def filtered(nongauss, tmp_path):
    (tmp_path / "robot.yaml").write_text(bags.CIRCLING)

    def run(bag):
        out = tmp_path / "out.csv"
        said = nongauss("filter", bag, "--config", tmp_path / "robot.yaml", "-o", out)
        assert bags.off_the_circle(out) < 0.05
        return len(out.read_text().splitlines()) - 1, said

    return run


def only_file(bag):
    [file] = [bag] if bag.is_file() else [each for each in bag.iterdir() if each.suffix != ".yaml"]
    return file


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("db3", None), ("mcap", None), ("db3", "MESSAGE"), ("mcap", "FILE")],
)
def test_a_bag_with_no_metadata_is_read_whole(filtered, tmp_path, storage, compression):
    bag = bags.write_bag(tmp_path, storage, records(5), compression)
    (bag / "metadata.yaml").unlink()
    rows, said = filtered(bag)
    assert rows == 50 and "no metadata.yaml: read all 100 messages" in said


def test_split_files_are_joined_when_the_metadata_is_empty(filtered, tmp_path):
    (tmp_path / "split").mkdir()
    (tmp_path / "split" / "metadata.yaml").touch()
    for number, part in ((2, records(5)[:50]), (10, records(5)[50:])):
        bag = bags.write_bag(tmp_path, "mcap", part)
        only_file(bag).rename(tmp_path / "split" / f"run_{number}.mcap")
        shutil.rmtree(bag)
    assert filtered(tmp_path / "split")[0] == 50


@pytest.mark.parametrize("storage", ["db3", "mcap"])
def test_a_lone_compressed_file_is_read(filtered, tmp_path, storage):
    file = only_file(bags.write_bag(tmp_path, storage, records(5), "FILE"))
    assert file.suffix == ".zstd" and filtered(file.rename(tmp_path / file.name))[0] == 50


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("db3", None),
        ("db3", "FILE"),
        ("mcap", None),
        ("mcap", "STORAGE"),
        ("mcap", "FILE"),
        ("bag", None),
        ("bag", "LZ4"),
    ],
)
def test_a_bag_cut_off_is_read_up_to_the_cut(filtered, tmp_path, storage, compression):
    bag = bags.write_bag(tmp_path, storage, records(), compression)
    file = only_file(bag)
    file.write_bytes(content := file.read_bytes()[: file.stat().st_size * 7 // 10])
    rows, said = filtered(bag)
    assert (70 if compression else 125) <= rows <= 150
    assert said.count("is cut off or damaged") == 1 and "the rest is lost" in said
    assert file.read_bytes() == content


@pytest.mark.parametrize("page_size", [512, 1024])
def test_a_database_that_has_lost_its_inner_pages_gives_its_leaves(filtered, tmp_path, page_size):
    """Small pages give a short bag the deep tree, and the long rows, of a long one."""
    file = only_file(bags.write_bag(tmp_path, "db3", records()))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute(f"PRAGMA page_size = {page_size}")
        database.execute("VACUUM")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 4])
    rows, said = filtered(file)
    assert 35 <= rows <= 55 and "cut off" in said


def test_a_real_bag_cut_off_gives_the_first_of_its_estimates(nongauss, tmp_path, recordings):
    [whole] = (recordings / "turtlebot3" / "bag").glob("*.db3")
    (tmp_path / "cut.db3").write_bytes(whole.read_bytes()[: whole.stat().st_size * 6 // 10])
    nongauss("filter", whole, "-o", tmp_path / "whole.csv")
    nongauss("filter", tmp_path / "cut.db3", "-o", tmp_path / "cut.csv")
    cut = (tmp_path / "cut.csv").read_text()
    assert len(cut.splitlines()) > 550 and (tmp_path / "whole.csv").read_text().startswith(cut)


def test_a_bad_page_costs_only_its_own_messages(filtered, tmp_path):
    bag = bags.write_bag(tmp_path, "db3", records())
    with only_file(bag).open("r+b") as file:
        file.seek(4096 * 40)
        file.write(bytes(4096))
    rows, said = filtered(bag)
    assert 190 <= rows < 200 and "damaged" in said


def test_messages_still_in_the_journal_are_read(filtered, tmp_path):
    bag = bags.write_bag(tmp_path, "db3", records(5))
    with closing(sqlite3.connect(only_file(bag), isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 50").fetchall()
        database.execute("DELETE FROM messages WHERE id > 50")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        shutil.copytree(bag, tmp_path / "killed")
    assert filtered(tmp_path / "killed")[0] == 50


@pytest.mark.parametrize(("encoding", "text"), [("unknown", ""), ("ros2msg", "no such $yntax")])
def test_an_unknown_definition_of_another_topic_does_not_matter(filtered, tmp_path, encoding, text):
    bag = bags.write_bag(tmp_path, "db3", [*records(5), ("/x", 106, bags.vector(1, 2, 3))])
    with closing(sqlite3.connect(only_file(bag))) as database, database:
        database.execute(
            "UPDATE message_definitions SET encoding = ?, encoded_message_definition = ? "
            "WHERE topic_type LIKE '%Vector3'",
            (encoding, text),
        )
    rows, said = filtered(bag)
    assert rows == 50 and "definition in it is unknown" in said


def test_nor_does_it_in_mcap(filtered, tmp_path):
    bag = bags.write_bag(tmp_path, "mcap", [*records(5), ("/x", 106, bags.vector(1, 2, 3))])
    known, content = b"Vector3\x07\0\0\0ros2msg", only_file(bag).read_bytes()
    only_file(bag).write_bytes(content.replace(known, known.replace(b"ros2msg", b"unknown")))
    rows, said = filtered(bag)
    assert rows == 50 and "definition in it is unknown" in said


def test_a_garbled_message_is_counted_and_passed_over(filtered, tmp_path):
    bag = bags.write_bag(tmp_path, "db3", records(5))
    with closing(sqlite3.connect(only_file(bag))) as database, database:
        database.execute("UPDATE messages SET data = x'00010000ff' WHERE id IN (20, 40)")
    assert "2 messages on /gnss cannot be decoded" in filtered(bag)[1]


def test_a_folder_with_nothing_to_read_is_refused(nongauss, tmp_path):
    (tmp_path / "run_0.mcap").touch()
    nongauss("filter", tmp_path, "-o", tmp_path / "out.csv", refusal="not a readable bag")


@pytest.mark.parametrize(
    ("statistics", "index", "channels"),
    [(False, "CHUNK", True), (True, "CHUNK", True), (False, "ALL", False), (False, "ALL", True)],
)
def test_an_mcap_without_its_optional_records_is_read_whole(
    filtered, tmp_path, statistics, index, channels
):
    reading, writing = pytest.importorskip("mcap.reader"), pytest.importorskip("mcap.writer")
    bag = bags.write_bag(tmp_path, "mcap", records(5))
    with only_file(bag).open("rb") as file:
        messages = list(reading.make_reader(file).iter_messages())
    with only_file(bag).open("wb") as file:
        options = {"use_statistics": statistics, "repeat_channels": channels}
        writer = writing.Writer(file, 4000, index_types=writing.IndexType[index], **options)
        writer.start("ros2")
        schema = messages[0][0]
        kind = writer.register_schema(schema.name, schema.encoding, schema.data)
        ids = {each: writer.register_channel(each, "cdr", kind) for each in ("/wheels", "/gnss")}
        for _, channel, each in messages:
            writer.add_message(ids[channel.topic], each.log_time, each.data, each.publish_time)
        writer.finish()
    assert filtered(bag)[0] == filtered(only_file(bag))[0] == 50
