<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>test</groupId><artifactId>phoenix-types</artifactId><version>1</version>
  <!-- Only what Phoenix's type classes need beside HBase's jars. -->
  <dependencies>
    <dependency>
      <groupId>org.apache.phoenix</groupId><artifactId>phoenix-core</artifactId><version>5.1.3</version>
      <exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>
    </dependency>
    <dependency><groupId>org.apache.phoenix.thirdparty</groupId><artifactId>phoenix-shaded-guava</artifactId><version>2.0.0</version></dependency>
    <dependency><groupId>joda-time</groupId><artifactId>joda-time</artifactId><version>2.10.5</version></dependency>
  </dependencies>
</project>
