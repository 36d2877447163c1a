"""Job files and the office go back in time, or are copied."""

import shutil

import pytest


@pytest.mark.parametrize("restored", [["village.jalon"], ["village.jalon", "device.sqlite"]], ids=["job", "with key"])
async def test_a_restored_device_writes_before_it_has_caught_up(site, restored):
    aline = site.aline
    await aline.measure()
    await aline.sync()
    shutil.copytree(aline.home, site.folder / "backup")
    await aline.measure(3)
    await aline.sync()
    for name in restored:
        shutil.copyfile(site.folder / "backup" / name, aline.home / name)
    site.acknowledged += aline.run("add", "tape A B 80.01").stdout.split()
    assert "Sent 1 entry, received 3." in aline.run("sync").stdout
    await aline.measure()
    await site.all_agree()


async def test_a_job_copied_while_open_is_whole_and_goes_on_on_a_second_device(site):
    spare = site.crew("spare")
    async with site.aline.open() as job:
        (unsent,) = await job.add(["tape A B 80.01"])
        site.acknowledged.append(unsent.ref)
        site.aline.copy_job_to(spare)
    await spare.measure()
    await site.aline.measure()
    assert "ask for an invitation" in spare.run("sync", status=1).stderr
    spare.run("join", await site.invite("aline"))
    assert unsent.ref in await site.office_refs()
    await site.all_agree(spare, site.aline, site.bruno)


async def test_an_office_restored_from_an_old_backup_is_refilled_by_a_crew_it_never_knew(site):
    office, backup = site.office, site.folder / "backup"
    shutil.copytree(office.data, backup)
    chiara = site.crew("chiara")
    await chiara.join()
    for crew in (site.aline, site.bruno, chiara):
        await crew.measure(2)
        await crew.sync()
    office.kill()
    shutil.rmtree(office.data)
    shutil.copytree(backup, office.data)
    office.start()
    assert len(set(site.acknowledged) - await site.office_refs()) == 6
    # Its own stream now forks, since its key came back with it.
    async with site.at_office() as job:
        site.acknowledged += [record.ref for record in await job.add(["fixed C 140 200", "note restored"])]
    chiara.run("sync")
    assert await site.office_refs() == set(site.acknowledged)
    await site.all_agree(site.aline, site.bruno, chiara)


async def test_a_job_file_emptied_by_a_failed_write_takes_nothing_from_the_office(site):
    await site.aline.measure(3)
    await site.aline.sync()
    site.aline.path.write_bytes(b"")
    failed = site.aline.run("sync", status=None)
    assert failed.returncode and site.aline.path.name in failed.stderr
    site.aline.path.unlink()
    await site.aline.join()
    await site.all_agree()
