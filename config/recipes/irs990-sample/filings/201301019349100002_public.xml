<?xml version="1.0" encoding="utf-8"?>
<irs:Return xmlns:irs="http://www.irs.gov/efile" returnVersion="2011v1.2">
  <irs:ReturnHeader>
    <irs:TaxPeriodEndDate>2012-12-31</irs:TaxPeriodEndDate>
    <irs:ReturnType>990PF</irs:ReturnType>
    <irs:Filer>
      <irs:EIN>000000002</irs:EIN>
      <irs:Name><irs:BusinessNameLine1>Sample Foundation</irs:BusinessNameLine1></irs:Name>
    </irs:Filer>
  </irs:ReturnHeader>
  <irs:ReturnData>
    <irs:IRS990PF>
      <irs:SupplementaryInformation>
        <irs:GrantOrContriPaidDuringYear>
          <irs:RecipientBusinessName><irs:BusinessNameLine1>Sample School</irs:BusinessNameLine1></irs:RecipientBusinessName>
          <irs:PurposeOfGrantOrContribution>Books</irs:PurposeOfGrantOrContribution>
          <irs:Amount>5000</irs:Amount>
        </irs:GrantOrContriPaidDuringYear>
        <irs:GrantOrContriPaidDuringYear>
          <irs:RecipientBusinessName><irs:BusinessNameLine1>Sample Clinic</irs:BusinessNameLine1></irs:RecipientBusinessName>
          <irs:Amount>12500</irs:Amount>
        </irs:GrantOrContriPaidDuringYear>
      </irs:SupplementaryInformation>
    </irs:IRS990PF>
  </irs:ReturnData>
</irs:Return>
