"""The built-in words: one syllable each, with as many pseudowords. Not matched on frequency or neighbours."""

_WORDS = """
arm bag bank barn beach bean bed bell belt bird boat bone book box branch bread brick bridge broom brush
cake camp cat chain chair chalk cheese child church clock cloud coast coat coin corn cream crown cup desk
dog door dream dress drum duck dust egg farm fence field fish flag flame floor fog fork fox frog fruit
game gate gift glass glove goat gold grape grass hand hat hill home horse house ice jam key king knife
lake lamp leaf leg light lunch map milk month moon mouse mouth nail neck nest night nose nurse oak page
paint park path pen pig plant plate pond queen rain ring road rock roof room rope rose salt sand school
seed sheep shelf ship shirt shoe shop sky sleep smile smoke snake snow soap sock song soup spoon spring
star stone storm street sun swan tail tent thumb toast tooth town train tree truck voice wall watch wave
wheel wind wolf
"""
_PSEUDOWORDS = """
baft bame barp beld belk bim blane bleck blim bloon boff borp brale breem brint brone bront brup chabe
chail cheem chote chulk clabe cleem clope clort crade creen crope crult dake darp deeb delk dobe doft
drack dreen drobe drup dulp fape fesk felk fipe flane fleem flib flope foab fosk frabe freen frim frote
frulp galk gelp garp glack gleep glip glope gorp grabe greel grib groke grum hape heeb helk hobe huld
jabe jalk jeem jint jope jurn kelm kib kive korp lafe leeb lelt lorp lume marb meef melp mipe moaf molp
murt nabe narp neeb nilt noke nulp palk pame peem plabe pleem plick plome prane preeb prot prulk quane
quib rabe reeb relk rilt roaf ruld sarb seef shabe sheem shink shup skabe skeem slape sleeb slint smape
smeck snabe snop spabe speem sprip stabe steeb stib stome swabe sweem tarb teep thabe thip tib torp trabe
treeb vame veep welp yint zale zome
"""
WORDS = _WORDS.split()
PSEUDOWORDS = _PSEUDOWORDS.split()
